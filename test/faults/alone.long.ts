import { expect, test } from 'vitest';
import { faultsIn } from './checkers.js';
import { runAlone } from './runs.js';

test('nothing is lost or out of order in 200 kills and 10,000 changes', async () => {
  const { record, counts } = await runAlone({ kills: 200, seed: Number(process.env.FAULT_SEED ?? 1) });
  console.log(counts);
  expect(faultsIn(record)).toEqual([]);
  expect(counts.changes).toBeGreaterThanOrEqual(10_000);
});
