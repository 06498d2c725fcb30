import fc from 'fast-check';
import { expect, test } from 'vitest';
import { editStructure } from '../../src/formats/yaml/edit.js';
import { parseOrdinary } from '../../src/formats/yaml/events.js';
import { replaceInPlace } from '../../src/formats/yaml/in-place.js';
import { readWithTokens, readYaml } from '../../src/formats/yaml/read.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';

const SAMPLES = [
  'a: 1 # c\nb:\n  - x\n  - y: "q r"\n    z: |\n      t\n\n      u\nc: [1, {d: !sensitive e}]\n',
  'a: &x\n  p: >\n    f\n     g\n\n  q: \'s\n    t\'\nb:\n  <<: *x\n  r: "m\\\n   n"\n',
  "- a\n  b\n- !t 'c'\n-\n- - d\n  -\n---\nk: |+\n  x\n\n",
];
const PIECES = ['', '\n', '\n ', ' ', ': ', '- ', '? ', '&x ', '!t ', '"', "'", '[]', ',', '|2', ' #', '---', '\\'];

test('ordinary files are read by js-yaml', () => {
  expect(SAMPLES.filter((text) => !parseOrdinary(text, DEFAULT_LIMITS))).toEqual([]);
});

test('whatever js-yaml reads of a damaged file, `yaml` reads the same', () => {
  const outcome = (read, text) => {
    try {
      return read(text, DEFAULT_LIMITS).reading;
    } catch ({ finding }) {
      return finding;
    }
  };
  const damage = fc.tuple(fc.nat(100), fc.nat(2), fc.constantFrom(...PIECES));
  const property = fc.property(fc.constantFrom(...SAMPLES), fc.array(damage, { maxLength: 2 }), (sample, damages) => {
    const text = damages.reduce((so, [at, cut, piece]) => so.slice(0, at) + piece + so.slice(at + cut), sample);
    if (parseOrdinary(text, DEFAULT_LIMITS)) expect(outcome(readYaml, text)).toEqual(outcome(readWithTokens, text));
  });
  fc.assert(property, { seed: 7, numRuns: 600 });
});

test.each([
  [0, 'a'],
  [0, 'b.1.y'],
  [0, 'c.1.d'],
  [2, '0.1'],
])('in sample %i, %s is replaced by its position as the full editor would', (sample, key) => {
  const text = SAMPLES[sample];
  for (const value of ['x', 'a: b', '1', 'p,q', '', 'a\nb', 2.5, null]) {
    const edit = { profile: undefined, key, value };
    const file = readYaml(text, DEFAULT_LIMITS);
    expect(replaceInPlace(text, file, edit, DEFAULT_LIMITS)).toBe(editStructure(text, edit, DEFAULT_LIMITS).text);
  }
});
