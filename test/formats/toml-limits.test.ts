import { expect, test } from 'vitest';
import { readFile } from '../../src/formats/read.js';
import { LONGEST_TOKEN } from '../../src/formats/toml/scan.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';

const read = (text, limits = {}) => readFile('a.toml', Buffer.from(text), { ...DEFAULT_LIMITS, ...limits });
const textsOf = (text, limits = {}) => read(text, limits).reading.parts[0].leaves.map((leaf) => leaf.text);

test.each([
  ['"', '\\u00e9\\\\\\"😀', 'é\\"😀'],
  ["'", '\\n"😀', '\\n"😀'],
  ['"""', '\n""y\\ \n  \\tz""', '\n""y\tz""'],
  ["'''", "\n''\\y''", "\n''\\y''"],
])('a long string in %s reads the same wherever it is cut', (quote, written, value) => {
  for (let before = 0; before <= written.length; before++) {
    const filler = 'x'.repeat(LONGEST_TOKEN - before);
    expect(textsOf(`a = [${quote}${filler}${written}${quote}, 1]`)).toEqual([filler + value, '1']);
  }
});

test('a fault in a long string has its own line and column', () => {
  expect(read(`a = """${'x\n'.repeat(20_000)}ab\\q"""`).error).toMatchObject({
    code: 'SYNTAX',
    line: 20_001,
    column: 4,
  });
});

test('brackets, dots and commas in strings and comments count for nothing, nor does a trailing comma', () => {
  const noise = `=${'[{.,'.repeat(5)}=[[[[`;
  expect(textsOf(`a = ["${noise}", # ${noise}\n]`, { nesting: 2, properties: 1 })).toEqual([noise]);
});

// Each ends in a syntax error, which would be reported instead if the parser ran first.
test.each([
  ['inline tables', `a = ${'{a='.repeat(200)}`, '--max-nesting'],
  ['a dotted key', 'a.'.repeat(200), '--max-nesting'],
  ['a list', `a = [${'1,'.repeat(20)}`, '--max-properties'],
  ['a number', `a = ${'1'.repeat(200_000)}`, 'longer than'],
  ['a header', `["${'k'.repeat(200_000)}"`, 'longer than'],
])('too much of %s is refused on its line, before parsing', (_what, text, cause) => {
  expect(read(`\n\n${text} ?`, { properties: 10 }).error).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    line: 3,
    message: expect.stringContaining(cause),
  });
});

test('a control character in a comment is still an error', () => {
  expect(read('# fine\na = 1 # \x01\n').error).toMatchObject({ code: 'SYNTAX', line: 2 });
});

test('too many tables are refused', () => {
  expect(read('[[t]]\n'.repeat(11), { properties: 10 }).error.message).toContain('more tables');
});
