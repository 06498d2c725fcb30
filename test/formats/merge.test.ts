import { expect, test } from 'vitest';
import { mergeLeaves } from '../../src/formats/merge.js';
import { yaml } from '../../src/formats/yaml/index.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';

const leavesOf = (text) => yaml.read(text, DEFAULT_LIMITS).parts[0].leaves;

test.each([
  ['maps merge, in the order first seen', ['{a: {p: 1, q: 2}, b: 3}', '{c: 4, a: {p: 5}}'], 'a.p=5 a.q=2 b=3 c=4'],
  ['the last of three wins', ['a: 1', 'a: 2', 'a: 3'], 'a=3'],
  ['a list is replaced whole', ['a: [1, 2, 3]', 'a: [4]'], 'a.0=4'],
  ['maps in lists do not merge', ['a: [{p: 1}]', 'a: [{q: 2}]'], 'a.0.q=2'],
  ['an empty list replaces a list', ['a: [1]', 'a: []'], 'a=[]'],
  ['a list replaces an empty list', ['a: []', 'a: [1]'], 'a.0=1'],
  ['a list replaces a map', ['a: {p: 1}', 'a: [2]'], 'a.0=2'],
  ['a list replaces a scalar', ['a: 1', 'a: [2]'], 'a.0=2'],
  ['a scalar replaces a list', ['a: [1]', 'a: 2'], 'a=2'],
  ['a map replaces a list', ['a: [1]', 'a: {p: 2}'], 'a.p=2'],
  ['an empty map adds nothing to a map', ['a: {p: 1}', 'a: {}'], 'a.p=1'],
  ['an empty map replaces a scalar', ['a: 1', 'a: {}'], 'a={}'],
  ['a map fills null and an empty map', ['{a: , b: {}}', '{a: {p: 1}, b: {p: 2}}'], 'a.p=1 b.p=2'],
  ['null replaces a scalar', ['a: 1', 'a:'], 'a='],
  ['a scalar stands beside the keys under it', ['a: 1', 'a.b: 2'], 'a=1 a.b=2'],
  ['dotted and nested keys are one', ['a: {b: 1}', 'a.b: 2'], 'a.b=2'],
  ['a list in brackets replaces a nested one', ['a: [1, 2]', 'a[0]: 3'], 'a[0]=3'],
  ['a nested list replaces one in brackets', ['a[0].p: 1\na[1].p: 2', 'a: [3]'], 'a.0=3'],
  ['numbered keys of a map are no list', ['a: {0: x, 1: z}', 'a: {0: w}'], 'a.0=w a.1=z'],
  ['an empty layer changes nothing', ['a: 1', '', '{}'], 'a=1'],
  ['no layers give no leaves', [], ''],
])('%s', (_, layers, expected) => {
  const merged = mergeLeaves(layers.map(leavesOf));
  expect(merged.map(({ key, text }) => `${key}=${text}`).join(' ')).toBe(expected);
});

test('the result holds the winning leaves themselves', () => {
  const layers = ['a: 1\nb: 2', 'b: 3'].map(leavesOf);
  const [a, b] = mergeLeaves(layers);
  expect(a).toBe(layers[0][0]);
  expect(b).toBe(layers[1][0]);
});
