import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { directory, writeFiles } from '../support/files.js';
import { sharedServer } from '../support/shared-server.js';

const server = sharedServer();
const APPLY =
  'mutation($edits:[Edit!]!,$ifRevision:Int,$dryRun:Boolean){apply(edits:$edits,ifRevision:$ifRevision,dryRun:$dryRun){number changes{path value previous}}}';
const ROLLBACK =
  'mutation($storage:String!,$document:String,$toRevision:Int!,$dryRun:Boolean){rollback(storage:$storage,document:$document,toRevision:$toRevision,dryRun:$dryRun){number changes{key value}}}';
const set = (at, value) => ({ set: { path: at, value } });
const put = ({ name }, file, text) => ({ putDocument: { storage: name, file, text } });
const filesOf = ({ dir }) =>
  Object.fromEntries(
    fs
      .readdirSync(dir, { recursive: true })
      .filter((file) => fs.statSync(path.join(dir, file)).isFile())
      .map((file) => [file, fs.readFileSync(path.join(dir, file), 'utf8')]),
  );

test('a write is on disk and served when it answers, and makes one revision', async () => {
  const storage = await server.storage({ 'a.yml': '# top\nk:   1 # why\nv: 1.10\n' });
  const before = await server.revision();
  expect(await server.set(storage.path('A', 'k'), 2)).toBe(before + 1);
  expect([filesOf(storage), await server.value(storage.path('a', 'k'))]).toEqual([
    { 'a.yml': '# top\nk:   2 # why\nv: 1.10\n' },
    '2',
  ]);
  expect([await server.refresh(storage.name), await server.set(storage.path('a', 'k'), 2)]).toEqual([
    before + 1,
    before + 1,
  ]);
});

test('encoding, line ends, mode and a link all stay', async () => {
  const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');
  const [dir, elsewhere] = [directory(), directory({ 'real.yml': utf16('k: é\r\n') })];
  const real = path.join(elsewhere, 'real.yml');
  fs.chmodSync(real, 0o640);
  fs.symlinkSync(real, path.join(dir, 'a.yml'));
  const storage = await server.storage({}, undefined, dir);
  await server.set(storage.path('a', 'n'), 'ü');
  expect(fs.readFileSync(real)).toEqual(utf16('k: é\r\nn: ü\r\n'));
  expect([fs.statSync(real).mode & 0o777, fs.lstatSync(path.join(dir, 'a.yml')).isSymbolicLink()]).toEqual([
    0o640,
    true,
  ]);
});

test('a literal in the query keeps its digits and its keys', async () => {
  const storage = await server.storage({ 'a.yml': 'k: 0\n' });
  await server.query(
    `mutation{setProperty(path:"${storage.path('a', 'k')}",value:{__proto__:{id:12345678901234567890}}){number}}`,
  );
  expect(await server.value(storage.path('a', 'k.__proto__.id'))).toBe('12345678901234567890');
});

test('a large file is edited like any other', async () => {
  const text = Array.from({ length: 12_000 }, (_, i) => `key${i}: value\n`).join('');
  const storage = await server.storage({ 'a.yml': text });
  await server.set(storage.path('a', 'key11999'), 'last');
  expect(storage.read('a.yml')).toBe(text.replace(/value\n$/, 'last\n'));
  expect((await server.refusal(APPLY, { edits: [{ delete: storage.path('a', 'none') }] })).code).toBe('NOT_FOUND');
});

test('apply makes several edits one revision, and a dry run shows them through every storage', async () => {
  const storage = await server.storage({ 'a.yml': 'k: 1\nold: 1\n', 'gone.yml': 'g: 1\n' });
  const reader = await server.storage({ 'r.yml': `r: v\${${storage.name}.a.k}\n` });
  const edits = [
    set(storage.path('a', 'k'), 2),
    { delete: storage.path('a', 'old') },
    put(storage, 'eu/b.yml', 'x: 1\n'),
    set(storage.path('eu/b', 'x'), 2),
    { deleteDocument: { storage: storage.name, document: 'gone' } },
  ];
  const [before, files] = [await server.revision(), filesOf(storage)];
  const dry = (await server.query(APPLY, { edits, dryRun: true })).apply;
  expect(dry.changes).toHaveLength(5);
  expect(dry.changes).toContainEqual({ path: reader.path('r', 'r'), value: 'v2', previous: 'v1' });
  expect([dry.number, filesOf(storage), await server.value(reader.path('r', 'r'))]).toEqual([before, files, 'v1']);
  expect((await server.query(APPLY, { edits })).apply).toEqual({ ...dry, number: before + 1 });
  expect([filesOf(storage), await server.refresh(storage.name)]).toEqual([
    { 'a.yml': 'k: 2\n', 'eu/b.yml': 'x: 2\n' },
    before + 1,
  ]);
});

test('concurrent writes do not lose each other', async () => {
  const storage = await server.storage({ 'a.yml': 'k: 0\n' });
  const numbers = await Promise.all(Array.from({ length: 20 }, (_, i) => server.set(storage.path('a', `k${i}`), i)));
  expect([new Set(numbers).size, storage.read('a.yml').trim().split('\n').length]).toEqual([20, 21]);
});

test('a hand edit that has not been read yet is kept', async () => {
  const [dir, elsewhere] = [directory(), directory({ 'a.yml': 'k: 0\nhand: 0\n' })];
  fs.linkSync(path.join(elsewhere, 'a.yml'), path.join(dir, 'a.yml'));
  const storage = await server.storage({}, { pollSeconds: 0 }, dir);
  const ifRevision = await server.revision();
  writeFiles(elsewhere, { 'a.yml': 'k: 0\nhand: 1\n' });
  expect((await server.refusal(APPLY, { edits: [put(storage, 'a.yml', 'k: 1\n')], ifRevision })).code).toBe('CONFLICT');
  await server.set(storage.path('a', 'k'), 1);
  expect(storage.read('a.yml')).toBe('k: 1\nhand: 1\n');
});

test('ifRevision looks only at the documents being edited, deleted ones included', async () => {
  const storage = await server.storage({ 'a.yml': 'k: 0\n', 'b.yml': 'k: 0\n' });
  const ifRevision = await server.revision();
  await server.query(APPLY, { edits: [{ deleteDocument: { storage: storage.name, document: 'b' } }], ifRevision });
  await server.query(APPLY, { edits: [set(storage.path('a', 'k'), 1)], ifRevision });
  for (const edit of [set(storage.path('a', 'k'), 2), put(storage, 'b.yml', 'k: 2\n')]) {
    expect((await server.refusal(APPLY, { edits: [edit], ifRevision })).code).toBe('CONFLICT');
  }
  expect(filesOf(storage)).toEqual({ 'a.yml': 'k: 1\n' });
});

describe('a refused write changes nothing', () => {
  const FILES = { 'a.yml': 'k: 1\nbase: &b {x: 1}\ncopy: *b\n', 'broken.yml': 'k: [\n', 'skip/c.yml': 'k: 1\n' };
  test.each([
    ['a missing document', (s) => set(s.path('none', 'k'), 1), 'NOT_FOUND'],
    ['a missing key', (s) => ({ delete: s.path('a', 'none') }), 'NOT_FOUND'],
    ['a path with no key', (s) => ({ delete: `mollydb://${s.name}/a` }), 'BAD_INPUT'],
    ['an empty key', (s) => set(s.path('a', ''), 1), 'BAD_INPUT'],
    ['an anchor that others read', (s) => set(s.path('a', 'base.x'), 2), 'BAD_INPUT'],
    ['another storage', () => set('mollydb://other/a?key=k', 1), 'BAD_INPUT'],
    ['no field', () => ({}), 'BAD_INPUT'],
    ['two fields', (s) => ({ ...set(s.path('a', 'k'), 1), delete: s.path('a', 'k') }), 'BAD_INPUT'],
    ['text that does not parse', (s) => put(s, 'b.yml', 'k: [\n'), 'INVALID_DOCUMENT'],
    ['a file that is broken now', (s) => put(s, 'broken.yml', 'k: 1\n'), 'INVALID_DOCUMENT'],
    ['a file under a file', (s) => put(s, 'a.yml/b.yml', 'k: 1\n'), 'BAD_INPUT'],
    ...['../x.yml', '/x.yml', 'a/../../x.yml', '..\\x.yml', '.git/x.yml', 'x.txt', 'x\0.yml', 'skip/d.yml'].map(
      (file) => [`the file name ${JSON.stringify(file)}`, (s) => put(s, file, 'k: 1\n'), 'BAD_INPUT'],
    ),
  ])('%s', async (_what, edit, code) => {
    const storage = await server.storage(FILES, { exclude: ['skip'] });
    const before = await server.revision();
    expect((await server.refusal(APPLY, { edits: [set(storage.path('a', 'k'), 2), edit(storage)] })).code).toBe(code);
    expect([filesOf(storage), await server.refresh(storage.name)]).toEqual([FILES, before]);
  });

  test('a stale document', async () => {
    const storage = await server.storage({ 'a.yml': 'k: 1\n' });
    storage.write({ 'a.yml': 'k: 1\nhalf: "done\n' });
    const { code, message } = await server.refusal(APPLY, { edits: [set(storage.path('a', 'k'), 2)] });
    expect([code, message, storage.read('a.yml')]).toEqual([
      'INVALID_DOCUMENT',
      expect.stringContaining('a.yml is broken'),
      'k: 1\nhalf: "done\n',
    ]);
  });

  test('a read-only storage', async () => {
    const storage = await server.storage(FILES, { readOnly: true });
    expect((await server.refusal(APPLY, { edits: [set(storage.path('a', 'k'), 2)] })).code).toBe('READ_ONLY');
    expect((await server.query(`{storageList(name:"${storage.name}"){writable}}`)).storageList).toEqual([
      { writable: false },
    ]);
  });

  test('a folder that is a link out of the roots', async () => {
    const storage = await server.storage({});
    fs.symlinkSync('/', path.join(storage.dir, 'out'));
    expect((await server.refusal(APPLY, { edits: [put(storage, 'out/proc/x.yml', 'k: 1\n')] })).code).toBe('FORBIDDEN');
  });
});

test('rollback gives a document, or a storage, its exact bytes back as a new revision', async () => {
  const original = { 'a.yml': '# mine\nk: 1\n', 'b.yml': 'k: 1\n' };
  const storage = await server.storage(original);
  const request = { storage: storage.name, toRevision: await server.revision() };
  await server.query(APPLY, {
    edits: [
      put(storage, 'a.yml', 'k: 2\n'),
      put(storage, 'c.yml', 'k: 2\n'),
      { deleteDocument: { storage: storage.name, document: 'b' } },
    ],
  });
  expect((await server.query(ROLLBACK, { ...request, dryRun: true })).rollback.changes).toHaveLength(3);
  expect((await server.query(ROLLBACK, { ...request, document: 'b' })).rollback).toEqual({
    number: request.toRevision + 2,
    changes: [{ key: 'k', value: '1' }],
  });
  expect(filesOf(storage)).toEqual({ 'a.yml': 'k: 2\n', 'b.yml': 'k: 1\n', 'c.yml': 'k: 2\n' });
  await server.query(ROLLBACK, request);
  expect(filesOf(storage)).toEqual(original);

  expect((await server.refusal(ROLLBACK, { ...request, toRevision: request.toRevision - 1 })).message).toContain(
    'was registered in revision',
  );
  expect((await server.refusal(ROLLBACK, { ...request, document: 'none' })).code).toBe('NOT_FOUND');
  expect(filesOf(storage)).toEqual(original);
});
