import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyDeltas, deltaOf } from '../../src/journal/delta.js';

const TEXT = Buffer.from(Array.from({ length: 600 }, (_, i) => `key${i}: ${i % 7}\n`).join(''));
const splice = (text, [at, cut, added]) =>
  Buffer.concat([text.subarray(0, at), Buffer.from(added), text.subarray(at + cut)]);

test('a chain of deltas makes the last text again, whatever the edits', () => {
  const edit = fc.tuple(fc.nat(TEXT.length), fc.oneof(fc.nat(20), fc.nat(TEXT.length)), fc.string());
  fc.assert(
    fc.property(fc.array(fc.array(edit, { maxLength: 4 }), { maxLength: 8 }), (saves) => {
      const texts = [TEXT];
      for (const edits of saves) texts.push(edits.reduce(splice, texts.at(-1)));
      const deltas = texts.slice(1).map((text, i) => deltaOf(texts[i], text));
      return applyDeltas(TEXT, deltas).equals(texts.at(-1));
    }),
    { seed: 20, numRuns: 200 },
  );
});

test('edits far apart make a small delta, which fits no other text', () => {
  const edits = [5500, 3000, 10].map((at) => [at, 3, 'edited']);
  const delta = deltaOf(TEXT, edits.reduce(splice, TEXT));
  expect(delta.length).toBeLessThan(300);
  expect(applyDeltas(splice(TEXT, [2000, 1, '!']), [delta])).toBeUndefined();
});
