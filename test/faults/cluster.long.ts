import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../integration/support/postgres.js';
import { faultsIn } from './checkers.js';
import { runCluster } from './runs.js';

test('nothing is lost or out of order in 56 faults of three nodes and their PostgreSQL', async () => {
  const postgres = await startPostgres();
  onTestFinished(postgres.close);
  const { record, counts } = await runCluster({ faults: 56, seed: Number(process.env.FAULT_SEED ?? 1), postgres });
  console.log(JSON.stringify(counts, null, 1));
  expect(faultsIn(record)).toEqual([]);
});
