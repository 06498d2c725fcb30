import assert from 'node:assert/strict';
import fs from 'node:fs';
import { startMollydb } from '../contestants/mollydb.mjs';
import { directoryOf, documentOf, PROPERTIES_A_DOCUMENT } from '../data.mjs';
import { bounded, compared, count, inTurn, median, medianOf, quantile, timed } from '../figures.mjs';
import { prepareReads, readsDuring } from '../load/samples.mjs';
import { peerScript, startPinned } from '../processes.mjs';

const lastOf = (size) => documentOf('s', size / PROPERTIES_A_DOCUMENT - 1).properties[19];

async function register(server, size) {
  const dir = directoryOf(size);
  const { result, ms } = await timed(() => server.register('s', dir));
  assert.equal(result, size / PROPERTIES_A_DOCUMENT);
  await server.expect(...lastOf(size));
  return ms;
}

/** A document's keys are indexed only once a few have been asked for, and the heap must count that. */
async function readByKey(server, size) {
  const names = [...'abcdefgh'];
  const query = `query(${names.map((name) => `$${name}:String`)}){${names.map((name) => `${name}:property(path:$${name}){value}`)}}`;
  for (let i = 0; i < size / PROPERTIES_A_DOCUMENT; i++) {
    const { properties } = documentOf('s', i);
    const data = await server.query(query, Object.fromEntries(names.map((name, at) => [name, properties[at][0]])));
    assert.equal(data.h.value, properties[7][1]);
  }
}

async function discard(server) {
  await server.stop();
  fs.rmSync(server.data, { recursive: true });
}

async function loadAndRestart(size) {
  const server = await startMollydb();
  const empty = await server.heap();
  const load = await register(server, size);
  await readByKey(server, size);
  const loaded = await server.heap();
  await server.stop();
  const { result: again, ms: restart } = await timed(() => startMollydb({ data: server.data }));
  await again.expect(...lastOf(size));
  const heap = (Math.max(loaded, await again.heap()) - empty) / size;
  await discard(again);
  return { load, restart, heap };
}

export async function loading({ medium, large, starts, largeLoads }) {
  const [mediumDirectory, largeDirectory] = [directoryOf(medium), directoryOf(large)];
  const fresh = async () => {
    const server = await startMollydb();
    const ms = await register(server, medium);
    await discard(server);
    return ms;
  };
  const parse = (manner) => async () => {
    const parser = startPinned(process.execPath, [peerScript('parse.mjs'), mediumDirectory, manner]);
    return Number(await parser.printed('took (\\S+) ms'));
  };
  const results = await inTurn(starts, { fresh, parse: parse('stock'), tuned: parse('tuned') });
  const runs = [];
  for (let round = 0; round < largeLoads; round++) runs.push(await loadAndRestart(large));

  const busy = await startMollydb();
  await prepareReads(busy);
  const waits = await readsDuring(busy, () => busy.register('s', largeDirectory));
  await discard(busy);

  const [ours, of] = [median(results.fresh), (field) => medianOf(runs, field)];
  const registering = (size) => `\`register\`, ${count(size)} properties`;
  return [
    compared(registering(medium), 'ms', ours, '`yaml` only parsing', median(results.parse), { most: 0.6 }),
    compared('The same', 'ms', ours, '`yaml` tuned', median(results.tuned)),
    compared(registering(large), 'ms', of('load'), count(medium), ours, { most: 12 }),
    bounded('p99 of reads while that loads', 'ms', quantile(waits, 0.99), 50),
    compared('Restart at that size', 'ms', of('restart'), 'its first load', of('load'), { most: 0.5 }),
    bounded('Heap a property, at that size', 'bytes', of('heap'), 500),
  ];
}
