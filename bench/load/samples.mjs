// Requests that are timed one by one.
import { setTimeout as sleep } from 'node:timers/promises';
import { directoryOf, documentOf, PROPERTIES_A_DOCUMENT } from '../data.mjs';

/** Between samples, so that each finds its server idle. */
const GAP_MS = 10;
const READ_EVERY_MS = 10;
let markers = 0;

/** A value that no other write has, so that only the right notification counts. */
export const newMarker = () => `marker-${++markers}-`;

/** Answers a function that takes `count` samples. `prepare(marker)` answers what to do, and the promise of its arrival. */
export function sampler(count, prepare) {
  return async () => {
    const times = [];
    for (let i = 0; i < count; i++) {
      const { act, arrival } = prepare(newMarker());
      const started = performance.now();
      const [arrived] = await Promise.all([arrival, act()]);
      times.push(arrived - started);
      await sleep(GAP_MS);
    }
    return times;
  };
}

/**
 * Reads the first document of the storage `other` on a fixed schedule while `work` runs. Each read is timed from when
 * it was due, so that a stall counts for every read that it delays.
 */
export async function readsDuring(server, work) {
  const { properties } = documentOf('other', 0);
  const reads = [];
  let isOver = false;
  const working = work().finally(() => {
    isOver = true;
  });
  working.catch(() => undefined);
  for (let due = performance.now(); !isOver; due += READ_EVERY_MS) {
    const since = due;
    await sleep(Math.max(0, due - performance.now()));
    reads.push(server.expect(...properties[reads.length % properties.length]).then(() => performance.now() - since));
  }
  await working;
  return Promise.all(reads);
}

/** Gives a server the storage that `readsDuring` reads, and warms those reads up. */
export async function prepareReads(server) {
  await server.register('other', directoryOf(PROPERTIES_A_DOCUMENT));
  await readsDuring(server, () => sleep(500));
}
