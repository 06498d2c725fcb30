import { describe, expect, test } from 'vitest';
import { loaded } from '../support/catalog.js';

const DB = 'host: h\nport: 5\nv: 1.10\nc: {u: x, p: 1}\npassword: !sensitive hunter2\n';
const A = 'mollydb://s/a?key=k';
const quoted = (text) => `k: ${JSON.stringify(text)}\nown: 7\n`;

describe('what a value resolves to', () => {
  test.each([
    ['${mollydb://s/db?key=port}', 5],
    ['${ mollydb://s/db?key=port }', 5],
    ['${mollydb://s/DB?key=port}', 5],
    ['v${mollydb://s/db?key=v}', 'v1.10'],
    ['${mollydb://s/db?key=c}', { u: 'x', p: 1 }],
    ['=${mollydb://s/db?key=c}', '={"u":"x","p":1}'],
    ['${mollydb://s/db?key=port|9}', 5],
    ['${mollydb://s/db?key=none | 9 }', 9],
    ['${mollydb://s/db?key=none|"9"}', '9'],
    ['${mollydb://s/db?key=none|True}', true],
    ['${mollydb://s/db?key=none|}', null],
    ['${mollydb://s/db?key=none|[1, a]}', [1, 'a']],
    ['${mollydb://s/db?key=none|a: b|c}', 'a: b|c'],
    ['${mollydb://s/db?key=none|007}', '007'],
    ['${mollydb://s/db?key=host}:27017', 'h:27017'],
    ['${mollydb://s/db?key=host}:a/b', 'h:a/b'],
    ['${mollydb://s/db?key=host|x}:latest', 'h:latest'],
    ['${own}', 7],
    ['${own:1}', 7],
    ['${s.db.c.u}', 'x'],
    ['${s.db.none:1}', '${s.db.none:1}'],
    ['${env:HOME_DIR}/x', '/h/x'],
    ['${env:UNSET|8}', 8],
    ['${k}', '${k}'],
    ['${PORT:${own}}', '${PORT:${own}}'],
    ['${{ own }} ${AWS::Region} ${own:-x}', '${{ own }} ${AWS::Region} ${own:-x}'],
    ['${other.tool.key}', '${other.tool.key}'],
    ['$${own} $${mollydb://s/db?key=port} $${HOME} $$ ${', '${own} ${mollydb://s/db?key=port} $${HOME} $$ ${'],
  ])('%s', async (text, expected) => {
    const { json, problems } = await loaded(
      { 's/db.yml': DB, 's/a.yml': quoted(text) },
      { variables: { HOME_DIR: '/h' } },
    );
    expect(json(A)).toEqual(expected);
    expect(problems()).toEqual([]);
  });

  test.each([
    ['${mollydb://s/db?key=none}', 'DANGLING_REFERENCE'],
    ['${mollydb://none/db?key=port}', 'DANGLING_REFERENCE'],
    ['${s.db.none}', 'DANGLING_REFERENCE'],
    ['${env:UNSET}', 'DANGLING_REFERENCE'],
    ['${env:constructor}', 'DANGLING_REFERENCE'],
    ['${mollydb://s}', 'BAD_REFERENCE'],
    ['${mollydb://s/a?key=k}', 'CYCLE'],
    ['${mollydb://s/a}', 'CYCLE'],
  ])('%s stays, with the problem %s', async (text, code) => {
    const { served, problems } = await loaded({ 's/db.yml': DB, 's/a.yml': quoted(text) });
    expect(served(A)).toMatchObject({ text, resolved: false });
    expect(problems()).toMatchObject([{ severity: 'ERROR', code, file: 'a.yml', line: 1 }]);
  });
});

test("mollyDB's fallback works, with a warning that gives both clear spellings", async () => {
  const { json, problems } = await loaded({ 's/a.yml': 'k: ${mollydb://s/none?key=l}:DEBUG\n' });
  expect(json(A)).toBe('DEBUG');
  expect(problems()).toMatchObject([{ severity: 'WARNING', message: expect.stringMatching(/\|WORD\}.*\}:WORD/) }]);
});

test('a cycle is listed in order, and what reads it is unresolved without being part of it', async () => {
  const { problems } = await loaded({ 's/a.yml': 'x: ${y}\ny: ${s.b.z}\nw: ${x}\n', 's/b.yml': 'z: ${s.a.x}\n' });
  expect(problems().map(({ key, code }) => `${key} ${code}`)).toEqual([
    'x CYCLE',
    'y CYCLE',
    'w UNRESOLVED_REFERENCE',
    'z CYCLE',
  ]);
  expect(problems()[0].message).toContain(
    'mollydb://s/a?key=x → mollydb://s/a?key=y → mollydb://s/b?key=z → mollydb://s/a?key=x',
  );
});

test('sensitivity follows references, from a tag and from a glob', async () => {
  const texts = {
    's/db.yml': DB,
    't/a.yml': 'u: x${s.db.password}\nb: ${mollydb://s/db}\nh: ${s.db.host}\np: ${s.db.port}\nt: !sensitive ${p}\n',
  };
  const { served } = await loaded(texts, { options: { s: { sensitive: ['host'] } } });
  expect(['u', 'b', 'h', 'p', 't'].map((key) => served(`mollydb://t/a?key=${key}`).sensitive)).toEqual([
    true,
    true,
    true,
    false,
    true,
  ]);
  expect(served('mollydb://t/a?key=t').text).toBe('5');
});

test('a chain of 10,000 references resolves, follows its end, and may become a cycle', async () => {
  const chain = Array.from({ length: 10_000 }, (_, i) => `k${i}: \${${i === 9999 ? 's.end.v' : `k${i + 1}`}}\n`).join(
    '',
  );
  const { json, update, problems } = await loaded({ 's/a.yml': chain, 's/end.yml': 'v: 1\n' });
  expect(json('mollydb://s/a?key=k0')).toBe(1);
  const { changes } = await update({ 's/end.yml': 'v: 2\n' });
  expect(changes.map((document) => document.changes.length)).toEqual([10_000, 1]);
  await update({ 's/end.yml': 'v: ${s.a.k0}\n' });
  expect(problems().filter(({ config }) => !config)).toHaveLength(10_001);
  expect(problems()[0].message).toContain('(10001 in all)');
});

test('an edit rebuilds only its own document and those that read the changed key', async () => {
  const { update } = await loaded({
    's/db.yml': DB,
    's/host.yml': 'k: ${s.db.host}\n',
    's/port.yml': 'k: ${s.db.port}\n',
    't/far.yml': 'k: ${s.port.k}\n',
  });
  const { draft } = await update({ 's/db.yml': DB.replace('5', '6') });
  expect(
    draft
      .replacements()
      .map(({ after }) => after.name)
      .sort(),
  ).toEqual(['db', 'far', 'port']);
});

test('reordering a branch is no change to what reads it', async () => {
  const { update } = await loaded({ 's/db.yml': 'c: {u: x, p: 1}\n', 's/a.yml': 'k: ${s.db.c}\n' });
  expect((await update({ 's/db.yml': 'c: {p: 1, u: x}\n' })).changes).toEqual([]);
});

test('where files share a name the first format has it, and passes it on when it goes', async () => {
  const { json, problems, update } = await loaded({ 's/a.json': '{"k": "json"}', 's/a.yaml': 'k: yaml\n' });
  expect([json(A), json('mollydb://s/a.json?key=k')]).toEqual(['yaml', 'json']);
  expect(problems()).toMatchObject([{ severity: 'WARNING', code: 'NAME_CLASH', file: 'a.json' }]);
  await update({ 's/a.yaml': null });
  expect([json(A), problems()]).toEqual(['json', []]);
});

test('a name matches without regard to case only when that is unambiguous', async () => {
  const { served, update } = await loaded({ 's/Api.yml': 'k: 1\n' });
  expect(served('mollydb://s/api?key=k').text).toBe('1');
  await update({ 's/API.yml': 'k: 2\n' });
  expect([served('mollydb://s/api?key=k'), served('mollydb://s/API?key=k').text]).toEqual([undefined, '2']);
});
