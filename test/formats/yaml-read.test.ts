import { describe, expect, test } from 'vitest';
import { readFile } from '../../src/formats/read.js';
import { segmentsOf } from '../../src/model/leaf.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { toJson } from '../../src/model/value.js';

const read = (text, limits = {}) => readFile('app.yml', Buffer.from(text), { ...DEFAULT_LIMITS, ...limits });
const leaves = (text) => read(text).reading.parts[0].leaves;
const show = (list) => list.map(({ key, text }) => `${key}=${text}`).join(' ');
const lines = (count, line) => Array.from({ length: count }, (_, i) => `${line(i)}\n`).join('');

test.each([
  ['27030', 'INT', '27030', 27030],
  ['0x1F', 'INT', '0x1F', 31],
  ['1.10', 'FLOAT', '1.10', 1.1],
  ['1e3', 'FLOAT', '1e3', 1000],
  ['True', 'BOOLEAN', 'true', true],
  ['~', 'NULL', '', null],
  ['null', 'NULL', '', null],
  ['', 'NULL', '', null],
  ['[]', 'LIST', '[]', []],
  ['{}', 'MAP', '{}', {}],
  ['"1"', 'STRING', '1', '1'],
  ['!!str 1', 'STRING', '1', '1'],
  ['!!int "1"', 'INT', '1', 1],
  ['!Ref 1', 'INT', '1', 1],
  ...['0755', '12345678901234567890', '0.12345678901234567890', '.inf', 'no', 'on', '22:22', '2024-01-31'].map(
    (text) => [text, 'STRING', text, text],
  ),
])('%j reads as %s', (written, type, text, json) => {
  const [leaf] = leaves(`a: ${written}\n`);
  expect([leaf.type, leaf.text, toJson(leaf)]).toEqual([type, text, json]);
});

test.each([
  ['an empty file', '', ''],
  ['a file of comments', '# c\n', ''],
  ['a top-level scalar', 'hello', '=hello'],
  ['lists by index', 'a:\n- b: 1\n- [2]', 'a.0.b=1 a.1.0=2'],
  ['keys as written', '007: a\nTrue: b\n__proto__: c', '007=a True=b __proto__=c'],
  ['a YAML 1.1 directive', '%YAML 1.1\n---\na: no\nb: 010', 'a=no b=010'],
  ['an alias', 'a: &x [1]\nb: *x', 'a.0=1 b.0=1'],
  ['the latest anchor of a name', 'a: &x 1\nb: &x 2\nc: *x', 'a=1 b=2 c=2'],
  ['own keys over merged ones', 'a: &x {p: 1, q: 1}\nb: {p: 2, <<: *x}', 'a.p=1 a.q=1 b.p=2 b.q=1'],
  ['an earlier merge over a later', 'b: {<<: [{p: 1}, {p: 2, q: 2}]}', 'b.p=1 b.q=2'],
  ['a shallow merge', 'b: {<<: {d: {p: 1}}, d: {q: 2}}', 'b.d.q=2'],
  ['a << that is no merge', 'a: {<<: 1}\nb: {"<<": {p: 2}}', 'a.<<=1 b.<<.p=2'],
  ['one part among empty ones', '---\n---\na: 1\n---\n', 'a=1'],
  ['several parts as a list', 'kind: a\n---\n---\nkind: b', '0.kind=a 1.kind=b'],
])('reads %s', (_, text, expected) => {
  expect(show(leaves(text))).toBe(expected);
  expect(read(text).reading.warnings).toEqual([]);
});

test('keeps each property’s line and segments', () => {
  const found = leaves('# c\na.b:\n  - 1\n  - 0: 2\n').map((leaf) => [leaf.line, ...segmentsOf(leaf)]);
  expect(found).toEqual([
    [3, 'a.b', 0],
    [4, 'a.b', 1, '0'],
  ]);
});

test('parts that name a profile are documents, and the rest merge', () => {
  const text = [
    'a: 1\nb: 1',
    'spring.profiles: dev\na: 2',
    'spring: {config: {activate: {on-profile: [qa, eu]}}}',
    'b: 3\nspring.profiles.active: dev',
  ].join('\n---\n');
  expect(read(text).reading.parts.map((part) => [part.profile, show(part.leaves)])).toEqual([
    [undefined, 'a=1 b=3 spring.profiles.active=dev'],
    ['dev', 'spring.profiles=dev a=2'],
    ['qa,eu', 'spring.config.activate.on-profile.0=qa spring.config.activate.on-profile.1=eu'],
  ]);
});

test('a custom tag shows on all under it, and a standard one does not', () => {
  expect(leaves('a: !Join [1, !Ref 2]\nb: !!str 3').map(({ tag }) => tag)).toEqual(['!Join', '!Ref', undefined]);
});

test.each([
  ['a branch, past other tags', 'a: !sensitive {b: !Ref 1}\nc: 2', 'a.b'],
  ['an alias', 'a: &x !sensitive 1\nb: *x', 'a b'],
  ['an alias of an inner anchor', 'a: !sensitive [&x 1]\nb: *x', 'a.0 b'],
  ['an alias that is read before its anchor', '<<: {b: 0}\na: !sensitive [&x 1]\nb: *x', 'b a.0'],
  ['an anchor in an overridden value', 'a: !sensitive [&x 1]\na: 2\nb: *x', 'b'],
  ['a merge', 'a: &x !sensitive {p: 1}\nb: {<<: *x, q: 2}', 'a.p b.p'],
  ['a list of merges', 'a: &x {p: 1}\nb: {<<: !sensitive [*x]}', 'b.p'],
  ['no other user of a public anchor', 'a: &x {p: 1}\nb: !sensitive [*x]\nc: *x', 'b.0.p'],
])('!sensitive covers %s', (_, text, keys) => {
  const secrets = leaves(text).filter((leaf) => leaf.sensitive);
  expect(secrets.map(({ key }) => key).join(' ')).toBe(keys);
});

test.each([
  ['a repeated key', 'a:\n  b: 1\n  b: 2\n'],
  ['a repeated branch', 'a:\n  b: {c: 1}\n  b: 2\n'],
  ['two spellings', 'a:\n  b: 1\na.b: 2\n'],
])('of %s the last wins, with a warning that names both lines', (_, text) => {
  expect(show(leaves(text))).toBe('a.b=2');
  const message = expect.stringMatching(/"a.b".*line 2.*line 3/);
  expect(read(text).reading.warnings).toMatchObject([{ code: 'DUPLICATE_KEY', line: 3, message }]);
});

describe('limits', () => {
  const flow = (depth) => `${'['.repeat(depth)}1${']'.repeat(depth)}`;
  const block = (depth) => `${lines(depth, (i) => `${' '.repeat(i)}a:`)}${' '.repeat(depth)}1\n`;

  test.each([
    ['fileBytes', 6, 'a: é\n', '--max-file-bytes'],
    ['valueBytes', 4, 'a: éé', '--max-value-bytes'],
    ['properties', 3, '[1, 2, 3]', '--max-properties'],
    ['properties', 4, 'a: &x [1, 2]\nb: *x', '--max-properties'],
    ['properties', 3, 'a: 1\n---\nb: 2\n---\nc: 3', '--max-properties'],
    ['nesting', 100, flow(100), '--max-nesting'],
    ['nesting', 100, block(100), '--max-nesting'],
    ['nesting', 4, 'a: &x [[1]]\nb: [*x]', '--max-nesting'],
  ])('%s of %d may be reached but not passed', (limit, most, text, flag) => {
    expect(read(text, { [limit]: most }).error).toBeUndefined();
    const message = expect.stringContaining(`${most - 1} (${flag})`);
    expect(read(text, { [limit]: most - 1 }).error).toMatchObject({ code: 'LIMIT_EXCEEDED', message });
  });

  const nine = (i) => Array(9).fill(`*k${i}`).join(', ');

  test.each([
    ['an alias bomb', `k0: &k0 x\n${lines(30, (i) => `k${i + 1}: &k${i + 1} [${nine(i)}]`)}`],
    ['a bomb of long values', `a: &x ${'x'.repeat(500_000)}\nb:\n${lines(200, () => '- *x')}`],
    ['a long chain of aliases', `k0: &k0 x\n${lines(2000, (i) => `k${i + 1}: &k${i + 1} [*k${i}]`)}`],
    ['deep brackets', flow(100_000)],
    ['deep dashes', `${'- '.repeat(100_000)}1`],
  ])('%s is refused', (_, text) => {
    expect(read(text).error).toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });

  test('merges of merges do not multiply', () => {
    expect(leaves(`k0: &k0 {p: 1}\n${lines(30, (i) => `k${i + 1}: &k${i + 1} {<<: [${nine(i)}]}`)}`)).toHaveLength(31);
  });

  test('an anchor may be used 1,000 times', () => {
    const found = leaves(`base: &x {p: 1, q: 2}\n${lines(1000, (i) => `k${i}: ${i % 2 ? '*x' : '{<<: *x}'}`)}`);
    expect(found).toHaveLength(2002);
    expect(show(found.slice(-4))).toBe('k998.p=1 k998.q=2 k999.p=1 k999.q=2');
  });
});

test.each([
  ['a: "\\qhunter2"', 1, '\\q'],
  ['a: "\\Uhunter22"', 1],
  ['a: @hunter2', 1, '@'],
  ['a: |hunter2\n  x', 1],
  ['a: | hunter2\n  x', 1],
  ['a: !hunter2!x 1', 1],
  ['a: !hunter2! 1', 1],
  ['a: !<hunter2 1', 1],
  ['a: *hunter2', 1],
  ['a: &hunter2 [*hunter2]', 1],
  ['%YAML hunter2\n---\na: 1', 1],
  ['a: 1\nb: "x" hunter2', 2],
  ['a: 1\n]hunter2', 2],
  ['[1]\nhunter2', 2],
  ['a: 1\n... hunter2', 2],
  ['a: hunter2: x', 1],
  ['a: 1\nhunter2', 2],
  ['a: !sensitive hunter2: x', 1],
  ['a:\n- [] hunter2: x', 2],
  ['a: "hunter2', 1],
  ['a:\n\thunter2: 1', 2],
])('the error in %j gives its line and quotes nothing', (text, line, secret = 'hunter2') => {
  const { error } = read(text);
  expect(error).toMatchObject({ code: 'SYNTAX', line, column: expect.any(Number) });
  expect(error.message).not.toContain(secret);
});
