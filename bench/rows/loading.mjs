import assert from 'node:assert/strict';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startMollydb } from '../contestants.mjs';
import { directoryOf, documentOf, PROPERTIES_A_DOCUMENT } from '../data.mjs';
import { alternate, bounded, compared, median, quantile } from '../figures.mjs';
import { peerScript, startPinned } from '../processes.mjs';

const READ_EVERY_MS = 10;

async function timed(work) {
  const started = performance.now();
  const result = await work();
  return { result, ms: performance.now() - started };
}

async function read(server, [path, value]) {
  assert.equal(
    (await server.query('query($path:String){property(path:$path){value}}', { path })).property.value,
    value,
  );
}

const lastOf = (count) => documentOf('s', count / PROPERTIES_A_DOCUMENT - 1).properties[19];

async function register(server, count) {
  const dir = directoryOf(count);
  const { result, ms } = await timed(() => server.register('s', dir));
  assert.equal(result, count / PROPERTIES_A_DOCUMENT);
  await read(server, lastOf(count));
  return ms;
}

async function discard(server) {
  await server.stop();
  fs.rmSync(server.data, { recursive: true });
}

/** Reads on a fixed schedule, each timed from when it was due, so that a stall counts for every read that it delays. */
async function readsDuring(server, work) {
  const { properties } = documentOf('other', 0);
  const reads = [];
  let isOver = false;
  const working = work().finally(() => {
    isOver = true;
  });
  for (let due = performance.now(); !isOver; due += READ_EVERY_MS) {
    const since = due;
    await sleep(Math.max(0, due - performance.now()));
    reads.push(read(server, properties[reads.length % properties.length]).then(() => performance.now() - since));
  }
  await working;
  return Promise.all(reads);
}

export async function loading({ medium, large, loadRounds }) {
  const [, largeDirectory] = [directoryOf(medium), directoryOf(large)];
  const fresh = async () => {
    const server = await startMollydb();
    const ms = await register(server, medium);
    await discard(server);
    return ms;
  };
  const parse = (manner) => async () =>
    Number(
      await startPinned(process.execPath, [peerScript('parse.mjs'), directoryOf(medium), manner]).printed(
        'took (\\S+) ms',
      ),
    );
  const results = await alternate(loadRounds * 2 - 1, { fresh, parse: parse('stock'), tuned: parse('tuned') });

  const runs = [];
  for (let round = 0; round < loadRounds; round++) {
    const server = await startMollydb();
    const empty = await server.heap();
    const load = await register(server, large);
    const loaded = await server.heap();
    await server.stop();
    const { result: again, ms: restart } = await timed(() => startMollydb({ data: server.data }));
    await read(again, lastOf(large));
    runs.push({ load, restart, heap: (Math.max(loaded, await again.heap()) - empty) / large });
    await discard(again);
  }

  const busy = await startMollydb();
  await busy.register('other', directoryOf(PROPERTIES_A_DOCUMENT));
  await readsDuring(busy, () => sleep(1000));
  const waits = await readsDuring(busy, () => busy.register('s', largeDirectory));
  await discard(busy);

  const of = (field) => median(runs.map((run) => run[field]));
  return [
    compared('`register`, the medium size', 'ms', median(results.fresh), '`yaml` only parsing', median(results.parse), {
      most: 2,
    }),
    compared('The same', 'ms', median(results.fresh), '`yaml` tuned as in the server', median(results.tuned)),
    compared('`register`, the large size', 'ms', of('load'), 'the medium size', median(results.fresh), { most: 12 }),
    compared('Restart at the large size', 'ms', of('restart'), 'its first load', of('load'), { most: 0.5 }),
    bounded('Heap a property, at the large size', 'bytes', of('heap'), 500),
    bounded('p99 of reads while that loads', 'ms', quantile(waits, 0.99), 50),
  ];
}
