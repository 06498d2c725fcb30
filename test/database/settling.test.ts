import { expect, test } from 'vitest';
import { GONE } from '../../src/database/intake/candidate.js';
import { Parser } from '../../src/database/intake/parser.js';
import { Reader } from '../../src/database/intake/reader.js';
import { Settling } from '../../src/database/intake/settling.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';

const reader = new Reader(new Parser(DEFAULT_LIMITS));
const candidate = (text) => (text === null ? GONE : reader.read('a.yml', Buffer.from(text)));

/** Answers a function that gives the files believed when `texts` are found at a time. */
async function settlingAfter(text) {
  const state = { ...(await candidate(text)), errors: [], revision: 1 };
  const known = new Map(['a.yml', 'b.yml'].map((file) => [file, state]));
  const settling = new Settling();
  return async (now, texts) => {
    const found = new Map();
    for (const [file, version] of Object.entries(texts))
      found.set(file, { candidate: await candidate(version), listed: undefined });
    return [...settling.ripe({ found, scope: undefined }, known, now).keys()];
  };
}

test.each([
  ['empty', ''],
  ['unparsable', 'x: 1\ny: [\n'],
  ['short of a key', 'x: 2\n'],
  ['newly without its final line end', 'x: 1\ny: 2'],
  ['gone', null],
])('a version that is %s is believed after 500 ms without change', async (_look, text) => {
  const ripe = await settlingAfter('x: 1\ny: 25\n');
  expect([
    await ripe(0, { 'a.yml': text }),
    await ripe(499, { 'a.yml': text }),
    await ripe(500, { 'a.yml': text }),
  ]).toEqual([[], [], ['a.yml']]);
});

test.each([
  ['a changed value', 'x: 1\ny: 2\n', 'x: 1\ny: 3\n'],
  ['a new key, and another order', 'x: 1\ny: 2\n', 'z: 0\ny: 2\nx: 1\n'],
  ['a file that never had a final line end', 'x: 1', 'x: 2'],
])('%s is believed at once', async (_look, before, after) => {
  expect(await (await settlingAfter(before))(0, { 'a.yml': after })).toEqual(['a.yml']);
});

test('a file that is still being written starts its wait anew, and is believed as soon as it is whole', async () => {
  const ripe = await settlingAfter('x: 1\ny: 2\n');
  expect([
    await ripe(0, { 'a.yml': '' }),
    await ripe(400, { 'a.yml': 'x: 1\n' }),
    await ripe(600, { 'a.yml': 'x: 1\n' }),
  ]).toEqual([[], [], []]);
  expect(await ripe(601, { 'a.yml': 'x: 1\ny: 3\n' })).toEqual(['a.yml']);
});

test('files found together wait together, but a file that never settles starves no other', async () => {
  const ripe = await settlingAfter('x: 1\n');
  expect(await ripe(0, { 'a.yml': '[', 'b.yml': 'x: 2\n' })).toEqual([]);
  expect(await ripe(500, { 'a.yml': '[[', 'b.yml': 'x: 2\n' })).toEqual(['b.yml']);
  expect(await ripe(510, { 'a.yml': '[[', 'b.yml': 'x: 3\n' })).toEqual(['b.yml']);
});
