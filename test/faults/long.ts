import { generateIdentity } from 'age-encryption';
import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../integration/support/postgres.js';
import { directory } from '../support/files.js';
import { faultsIn } from './checkers.js';
import { runAlone, runCluster } from './runs.js';

const seed = Number(process.env.FAULT_SEED ?? 1);
const flagsFor = async (journal) =>
  journal === 'encrypted' ? ['--age-key', `${directory({ 'key.txt': await generateIdentity() })}/key.txt`] : [];

export function testAlone(journal) {
  test(`nothing is lost, out of order or broken in 250 kills, with the journal ${journal}`, async () => {
    const { record, counts } = await runAlone({ kills: 250, seed, flags: await flagsFor(journal) });
    console.log(journal, JSON.stringify(counts));
    expect(faultsIn(record)).toEqual([]);
    expect(Math.min(counts.acknowledgedWrites, counts.staleReads, counts.killsThatSplitAWrite)).toBeGreaterThan(0);
  });
}

export function testCluster(journal) {
  test(`nothing is lost, out of order or broken in 77 faults of three nodes, with the journal ${journal}`, async () => {
    const postgres = await startPostgres();
    onTestFinished(postgres.close);
    const { record, counts } = await runCluster({ faults: 77, seed, postgres, flags: await flagsFor(journal) });
    console.log(journal, JSON.stringify(counts));
    expect(faultsIn(record)).toEqual([]);
  });
}
