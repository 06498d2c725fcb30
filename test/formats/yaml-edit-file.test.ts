import { afterEach, describe, expect, test, vi } from 'vitest';
import { editFile } from '../../src/formats/edit.js';
import { yaml } from '../../src/formats/yaml/index.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';

function edit(content, key, value, limits = {}) {
  return editFile(
    'app.yml',
    Buffer.from(content),
    { profile: undefined, key, value },
    { ...DEFAULT_LIMITS, ...limits },
  );
}

const refusal = (code, reason) => expect.objectContaining({ code, message: expect.stringMatching(reason) });

test.each([
  ['a: 1.10\n', 1.1],
  ['a: True\n', true],
  ['a:\n', null],
  ['a: 007\n', '007'],
  ['a: {c: [1], b: "x"}\n', { b: 'x', c: [1] }],
])('setting what %j has already returns the same bytes', (text, value) => {
  expect(edit(text, 'a', value).toString()).toBe(text);
});

test.each([
  ['CRLF', 'a: 1\r\nb: 2\r\n', 'c.d', 3, 'a: 1\r\nb: 2\r\nc:\r\n  d: 3\r\n'],
  ['CR', 'a: 1\rb: 2\r', 'c', 3, 'a: 1\rb: 2\rc: 3\r'],
  ['a changed line’s own', 'a: 1\r\nb: 2\nc: 3\r\n', 'b', 5, 'a: 1\r\nb: 5\nc: 3\r\n'],
  ['the usual one for a new line', 'a: 1\r\nb: 2\r\nc: 3\n', 'd', 4, 'a: 1\r\nb: 2\r\nc: 3\nd: 4\r\n'],
  ['those around a deleted line', 'a: 1\nb: 2\r\nc: 3\rd: 4\n', 'b', undefined, 'a: 1\nc: 3\rd: 4\n'],
  ['those between two changes', 'a: 1\nb: 2\r\nc: 3\na: 4\nd: 5\n', 'a', undefined, 'b: 2\r\nc: 3\nd: 5\n'],
  ['a missing last one on adding', 'a: 1\r\nb: 2', 'c', 3, 'a: 1\r\nb: 2\r\nc: 3'],
  ['a missing last one on deleting', 'a: 1\nb: 2', 'b', undefined, 'a: 1'],
])('line ends stay: %s', (_, before, key, value, after) => {
  expect(edit(before, key, value).toString()).toBe(after);
});

test.each([
  ['a key that is absent', () => edit('ab: 1\n', 'a', undefined), 'NOT_FOUND', /no key "a"/],
  ['a broken file', () => edit('a: [\n', 'a', 1), 'INVALID_DOCUMENT', /app.yml:2:1/],
  ['a lone surrogate in a value', () => edit('a: 1\n', 'a', ['\ud800']), 'BAD_INPUT', /lone surrogate/],
  ['a lone surrogate in a key', () => edit('a: 1\n', '\udc00', 1), 'BAD_INPUT', /lone surrogate/],
  ['an infinite number', () => edit('a: 1\n', 'a', Number.POSITIVE_INFINITY), 'BAD_INPUT', /finite/],
  ['one key spelt twice', () => edit('a: 1\n', 'a', { 'b.c': 1, b: { c: 2 } }), 'BAD_INPUT', /two ways/],
])('refuses %s', (_, attempt, code, reason) => {
  expect(attempt).toThrow(refusal(code, reason));
});

test('refuses a profile that the file lacks, and a file that is no document', () => {
  const attempt = (file, profile) => () =>
    editFile(file, Buffer.from('{}'), { profile, key: 'a', value: 1 }, DEFAULT_LIMITS);
  expect(attempt('app.yml', 'dev')).toThrow(refusal('NOT_FOUND', /profile "dev"/));
  expect(attempt('app.schema.json', undefined)).toThrow(refusal('BAD_INPUT', /not a document/));
});

test.each([
  ['fileBytes', 10, 'b', 1, /--max-file-bytes/],
  ['valueBytes', 4, 'a', 'éé', /--max-value-bytes/],
  ['properties', 3, 'b', [1, 2], /--max-properties/],
  ['nesting', 3, 'b.c', [1], /--max-nesting/],
])('a result may reach the limit %s but not pass it', (limit, most, key, value, flag) => {
  expect(edit('a: 1\n', key, value, { [limit]: most }).toString()).not.toBe('a: 1\n');
  expect(() => edit('a: 1\n', key, value, { [limit]: most - 1 })).toThrow(refusal('LIMIT_EXCEEDED', flag));
});

test('a very deep value or key is refused before it can overflow the stack', () => {
  const deep = Array.from({ length: 100_000 }).reduce((inner) => [inner], 1);
  expect(() => edit('a: 1\n', 'a', deep)).toThrow(refusal('LIMIT_EXCEEDED', /--max-nesting/));
  expect(() => edit('a: 1\n', `${'b.'.repeat(100_000)}b`, 1)).toThrow(refusal('LIMIT_EXCEEDED', /--max-nesting/));
});

describe('a faulty editor is caught when', () => {
  afterEach(() => vi.restoreAllMocks());

  test.each([
    ['it changes nothing', 'a: !sensitive 1\nb: !Ref 1.10\n', /not read back/],
    ['it writes another type', 'a: !sensitive "2"\nb: !Ref 1.10\n', /not read back/],
    ['it uncovers a secret', 'a: 2\nb: !Ref 1.10\n', /no longer be sensitive/],
    ['it respells a number', 'a: !sensitive 2\nb: !Ref 1.1\n', /also change "b"/],
    ['it drops a tag', 'a: !sensitive 2\nb: 1.10\n', /also change "b"/],
    ['it drops a key', 'a: !sensitive 2\n', /also change "b"/],
    ['it adds a key', 'a: !sensitive 2\nb: !Ref 1.10\nc: 1\n', /also change "c"/],
    ['it breaks the file', 'a: [', /no longer be valid/],
  ])('%s', (_, text, reason) => {
    const { open } = yaml;
    vi.spyOn(yaml, 'open').mockImplementation((...given) => ({ ...open(...given), edit: () => ({ text }) }));
    expect(() => edit('a: !sensitive 1\nb: !Ref 1.10\n', 'a', 2)).toThrow(refusal('BAD_INPUT', reason));
  });
});

test('an edit of the last result is judged by its own bytes and limits', () => {
  const first = edit('a: 1\nb: 1\n', 'a', 2);
  expect(() => edit(first, 'b', 2, { properties: 1 })).toThrow(/--max-properties/);
  expect(edit(first, 'b', 2).toString()).toBe('a: 2\nb: 2\n');
  expect(edit(first, 'a', 3).toString()).toBe('a: 3\nb: 1\n');
});
