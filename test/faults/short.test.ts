import { describe, expect, test } from 'vitest';
import { CHECKERS, faultsIn } from './checkers.js';
import { CONFIG } from './layers.js';
import { runAlone } from './runs.js';
import { OFFLINE, pathOf, SINGLE } from './world.js';

let record;

test('a server is killed three times, once between two renames of a write', async () => {
  const run = await runAlone({ kills: 3, seed: 1 });
  record = run.record;
  expect(run.counts.killsThatSplitAWrite).toBeGreaterThan(0);
  expect(
    Object.entries(run.counts).filter(([name, count]) => count === 0 && !/Starting|failed|stale/.test(name)),
  ).toEqual([]);
});

test.each(Object.keys(CHECKERS))('%s', (guarantee) => {
  expect(CHECKERS[guarantee](record)).toEqual([]);
});

describe('each checker finds its fault when that is put into the record', () => {
  const lastChange = ({ history }, path) =>
    history.flatMap(({ changes }) => changes).findLast((change) => change.path === path);
  const without = (items, isGone) => items.splice(0, items.length, ...items.filter((item) => !isGone(item)));
  const spoil = (values, path) => Object.assign(values, { [path]: 'other' });

  test.each([
    ['Converges', 'a node that serves an old value', (r) => spoil(r.served[0], pathOf(SINGLE, 'v'))],
    ['Converges', 'an edit that was never taken in', (r) => spoil(r.disk, 'h0')],
    ['Atomic', 'a reader that lags behind its target', (r) => spoil(lastChange(r, pathOf('h0', 'twin')), 'value')],
    ['Atomic', 'a torn read', (r) => spoil(r.reads[0].values, pathOf('far', 'h0', 't'))],
    ['All or nothing', 'a revision with part of an apply', (r) => spoil(lastChange(r, pathOf('m1', 'v')), 'value')],
    ['All or nothing', 'files with part of an apply', (r) => spoil(r.disk, 'm1')],
    [
      'Durable',
      'an acknowledged write that is gone',
      (r) => without(r.history, ({ number }) => number === r.acks[0].revision),
    ],
    [
      'Durable',
      'a revision that was seen and is gone',
      (r) => r.reads.push({ revision: r.history.at(-1).number + 1, values: r.served[0] }),
    ],
    [
      'Ordered and complete',
      'a request that is missing',
      (r) => without(r.hooks[1].requests, ({ id }) => id === r.hooks[1].requests[0].id),
    ],
    [
      'Ordered and complete',
      'a last request that was refused',
      (r) =>
        r.hooks[0].requests
          .filter(({ id }) => id === r.hooks[0].requests.at(-1).id)
          .map((one) => Object.assign(one, { accepted: false })),
    ],
    [
      'Ordered and complete',
      'a request that comes early',
      (r) => r.hooks[1].requests.unshift(r.hooks[1].requests.at(-1)),
    ],
    [
      'Ordered and complete',
      'a retry under a new id',
      (r) => r.hooks[1].requests.push({ ...r.hooks[1].requests[0], id: 'new' }),
    ],
    [
      'Ordered and complete',
      'a lost edit of the down time',
      (r) => r.owed.push(`${lastChange(r, pathOf(OFFLINE, 'v')).value}0000`),
    ],
    ['Resumable', 'a gap', (r) => r.subscribers[0].events.splice(1, 1)],
    ['Resumable', 'a repeat', (r) => r.subscribers[1].events.push(r.subscribers[1].events.at(-1))],
    [
      'Last good',
      'the value of a broken file',
      (r) => Object.assign(lastChange(r, pathOf('h1', 'v')), { value: 'broken' }),
    ],
    [
      'Last good',
      'a broken file taken for an empty one',
      (r) => Object.assign(lastChange(r, pathOf('h1', 'v')), { value: null }),
    ],
    [
      'Last good config',
      'a value that fails the schema',
      (r) => Object.assign(r.config.seen[0].values, { size: '-1' }),
    ],
    [
      'Last good config',
      'a placeholder that was sent to hooks',
      (r) => Object.assign(lastChange(r.config, `${CONFIG}&key=url`), { value: '${user}@h0/0' }),
    ],
    ['Last good config', 'a client that stays behind', (r) => spoil(r.config.last[0], 'size')],
    [
      'Ordered and complete',
      "a config's change that its hook missed",
      (r) => without(r.hooks[2].requests, ({ id }) => id === r.hooks[2].requests[0].id),
    ],
  ])('%s: %s', (guarantee, _fault, putIn) => {
    const spoilt = structuredClone(record);
    putIn(spoilt);
    expect(faultsIn(spoilt).filter((fault) => fault.startsWith(guarantee))).not.toEqual([]);
  });
});
