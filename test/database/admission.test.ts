import { expect, test } from 'vitest';
import { Admission } from '../../src/database/intake/admission.js';
import { GONE } from '../../src/database/intake/candidate.js';

const reading = { parts: [], warnings: [] };
const good = (hash) => ({ kind: 'good', hash, bytes: Buffer.from('k'), reading });

/** Answers a function that gives the files committed, as one text, when some are found changed or gone at a time. */
function storageOf(files, isHeld = false) {
  const known = new Map([...files].map((file) => [file, { reading, hash: 'old', errors: [] }]));
  const admission = new Admission(isHeld);
  const scan = (now, { changed = '', gone = '', isBusy = false, isMeant = false }) => {
    const found = new Map([
      ...[...changed].map((file) => [file, { candidate: good(file) }]),
      ...[...gone].map((file) => [file, { candidate: GONE }]),
    ]);
    admission.burst.beginScan();
    const ripe = admission.admit({ found }, known, { now, isBusy, isWhole: () => false, isMeant: () => isMeant });
    for (const file of ripe?.keys() ?? []) admission.settling.release(file);
    return [...(ripe?.keys() ?? [])].join('');
  };
  return Object.assign(scan, { admission });
}

test('single saves never wait', () => {
  const scan = storageOf('abcd');
  expect([...'aabcd'].map((changed, i) => scan(i * 60, { changed }))).toEqual([...'aabcd']);
});

test('a burst waits until no further file has joined it for 250 ms', () => {
  const scan = storageOf('abcd');
  expect(scan(0, { changed: 'ab' })).toBe('');
  scan.admission.burst.hear('c', 200);
  scan.admission.burst.hear('a', 400);
  expect(scan.admission.due(400)).toBe(450);
  expect([scan(450, { changed: 'abcd' }), scan(700, { changed: 'abcd' })]).toEqual(['', 'abcd']);
  expect(scan(701, { changed: 'a' })).toBe('a');
});

test('the first file waits too where a tool is known to be at work, and a deletion waits with the others', () => {
  const scan = storageOf('abcd');
  const found = { changed: 'b', gone: 'a' };
  expect([scan(0, { changed: 'b', isBusy: true }), scan(250, found), scan(500, found), scan(1000, found)]).toEqual([
    '',
    '',
    '',
    'ba',
  ]);
});

test.each([
  ['ab', 'ab', false],
  ['abcdef', 'abc', false],
  ['abcde', 'abc', true],
])('of the files %s, %s going holds the storage: %s', (files, gone, isHeld) => {
  const scan = storageOf(files);
  expect([0, 250, 750].map((now) => scan(now, { gone })).join('')).toBe(isHeld ? '' : gone);
});

test('a hold ends when all are back, and not when most are', () => {
  const scan = storageOf('abcde', true);
  expect([0, 250, 750].map((now) => scan(now, { changed: 'a', gone: 'e' })).join('')).toBe('');
  expect(scan(1000, { changed: 'a' })).toBe('a');
});

test('a hold ends after 60 s of quiet, unless no file is left', () => {
  const [some, none] = [storageOf('abcd'), storageOf('abcd')];
  for (const now of [0, 250, 750]) some(now, { gone: 'abc' });
  const later = { gone: 'abc', changed: 'd' };
  expect([30_000, 89_999, 90_000].map((now) => some(now, later))).toEqual(['', '', 'dabc']);
  expect([0, 250, 750, 1e9].map((now) => none(now, { gone: 'abcd' })).join('')).toBe('');
  expect(none(1e9, { gone: 'abcd', isMeant: true })).toBe('abcd');
});
