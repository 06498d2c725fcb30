import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { receiver } from '../support/receiver.js';
import { sharedServer } from '../support/shared-server.js';

const server = sharedServer();
const portBelow = (maximum) =>
  JSON.stringify({ properties: { db: { properties: { port: { type: 'integer', maximum } } } } });
const port = (value) => `name: x\ndb:\n  port: ${value}\n`;
const isStale = async ({ name }) =>
  (await server.query(`{storageList(name:"${name}"){documents(name:"a"){stale}}}`)).storageList[0].documents[0].stale;

async function save(storage, files) {
  storage.write(files);
  await server.refresh(storage.name);
}

test('a save that fails its schema is kept out like a broken file, until the schema allows it', async () => {
  const storage = await server.storage({ 'a.yml': port(1), 'a.schema.json': portBelow(10) });
  const hook = await receiver();
  await server.createHook({ uri: hook.url, path: `mollydb://${storage.name}` });
  await save(storage, { 'a.yml': port(11) });
  await save(storage, { 'a.yml': port(12) });
  expect(await storage.problems()).toMatchObject([
    { code: 'SCHEMA', file: 'a.yml', line: 3, message: '"db.port" must be <= 10 (rule "maximum" of a.schema.json).' },
  ]);
  expect([await server.value(storage.path('a', 'db.port')), await isStale(storage)]).toEqual(['1', true]);

  storage.write({ 'a.schema.json': portBelow(20) });
  expect((await hook.bodies(1)).map(({ value }) => value)).toEqual([12]);
  expect([await storage.problems(), await isStale(storage)]).toEqual([[], false]);
});

test('a write that fails its schema is refused, on its resolved value', async () => {
  const storage = await server.storage({
    'a.yml': port(1),
    'a.schema.json': portBelow(10),
    'b.yml': 'low: 2\nhigh: 99\n',
  });
  for (const value of [11, '5', `\${${storage.name}.b.high}`]) {
    await expect(server.set(storage.path('a', 'db.port'), value)).rejects.toThrow(
      /^INVALID_DOCUMENT: .*a\.yml:3:1: "db\.port" must be/,
    );
  }
  expect(storage.read('a.yml')).toBe(port(1));
  await server.set(storage.path('a', 'db.port'), `\${${storage.name}.b.low}`);
  expect(await server.value(storage.path('a', 'db.port'))).toBe('2');
});

test('a violation that comes through a reference or a changed schema is served, with a problem', async () => {
  const target = await server.storage({ 'b.yml': 'port: 5\n' });
  const storage = await server.storage({ 'a.yml': port(`\${${target.name}.b.port}`), 'a.schema.json': portBelow(10) });
  const state = async () => [
    await server.value(storage.path('a', 'db.port')),
    (await storage.problems()).map(({ code }) => code),
    await isStale(storage),
  ];
  // One problem is the document's, and one says that its config is held.
  await server.set(target.path('b', 'port'), 11);
  expect(await state()).toEqual(['11', ['SCHEMA', 'SCHEMA'], false]);
  await server.set(target.path('b', 'port'), 6);
  expect(await state()).toEqual(['6', [], false]);
  await save(storage, { 'a.schema.json': portBelow(3) });
  expect(await state()).toEqual(['6', ['SCHEMA', 'SCHEMA'], false]);
  fs.rmSync(path.join(storage.dir, 'a.schema.json'));
  await server.refresh(storage.name);
  expect(await state()).toEqual(['6', [], false]);
});

test('a document kept out for a dangling reference is served once its target appears', async () => {
  const target = await server.storage({});
  const storage = await server.storage({
    'a.yml': port(`\${mollydb://${target.name}/b?key=port}`),
    'a.schema.json': portBelow(10),
  });
  expect(await server.value(storage.path('a', 'name'))).toBeUndefined();
  target.write({ 'b.yml': 'port: 5\n' });
  await server.serves(storage.path('a', 'db.port'), '5');
});

test.each([
  [
    'draft 7',
    { $schema: 'http://json-schema.org/draft-07/schema#', properties: { l: { items: [{ type: 'string' }] } } },
    'SCHEMA',
    '"l.0" must be string',
  ],
  [
    'draft 2020-12',
    {
      $schema: 'https://json-schema.org/draft/2020-12/schema',
      properties: { l: { prefixItems: [{ type: 'string' }] } },
    },
    'SCHEMA',
    '"l.0" must be string',
  ],
  ['draft 7 unnamed', { properties: { l: { items: [{ type: 'string' }] } } }, 'SCHEMA', '"l.0" must be string'],
  ['a local $ref', { $defs: { need: { required: ['host'] } }, $ref: '#/$defs/need' }, 'SCHEMA', '"host" is missing'],
  ['a format', { properties: { s: { format: 'uri' } } }, 'SCHEMA', 'must match format "uri"'],
  [
    'a pattern that would backtrack for ever',
    { properties: { s: { pattern: '^(a+)+$' } } },
    'SCHEMA',
    'rule "pattern"',
  ],
  [
    'a look-ahead that would backtrack for ever',
    { properties: { s: { pattern: '^(?!-)(a+)+$' } } },
    'SCHEMA',
    'The pattern /^(?!-)(a+)+$/ takes longer',
  ],
  ['a look-ahead', { properties: { s: { pattern: '^(?=b)' } } }, 'SCHEMA', 'rule "pattern"'],
  ['a $ref to another file', { $ref: 'other.schema.json' }, 'BAD_SCHEMA', 'must point within this file'],
  ['another draft', { $schema: 'http://json-schema.org/draft-04/schema#' }, 'BAD_SCHEMA', 'Use draft 7 or 2020-12'],
  ['nonsense', { type: 'nonsense' }, 'BAD_SCHEMA', 'not a valid JSON Schema'],
])('a schema with %s', async (_what, schema, code, message) => {
  const storage = await server.storage({
    'a.yml': `l: [1]\ns: ${'a'.repeat(60)}!\n`,
    'a.schema.json': JSON.stringify(schema),
  });
  expect(await storage.problems()).toMatchObject([{ code, message: expect.stringContaining(message) }]);
});

test('a broken schema leaves the last good one in force', async () => {
  const storage = await server.storage({ 'a.yml': port(1), 'a.schema.json': portBelow(10) });
  await save(storage, { 'a.schema.json': '{"type": 3}' });
  await expect(server.set(storage.path('a', 'db.port'), 11)).rejects.toThrow(/^INVALID_DOCUMENT/);
});

test('a check that is slow outside its patterns blames none, and passes once the cause is gone', async () => {
  const schema = { properties: { s: { pattern: '^a$' }, l: { uniqueItems: true } } };
  const storage = await server.storage({ 'a.json': '{"s":"a"}', 'a.schema.json': JSON.stringify(schema) });
  const long = Array.from({ length: 10_000 }, (_, n) => ({ n }));
  await save(storage, { 'a.json': JSON.stringify({ s: 'a', l: long }) });
  const slow = await storage.problems();
  await save(storage, { 'a.json': '{"s":"a","l":[]}' });
  expect(await storage.problems()).toEqual([]);
  expect(slow).toMatchObject([{ code: 'SCHEMA', message: expect.stringContaining("The schema's rules take longer") }]);
});
