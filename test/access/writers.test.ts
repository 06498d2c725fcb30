import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { receiver } from '../support/receiver.js';
import { sharedServer } from '../support/shared-server.js';

const own = fs.mkdtempSync(path.join(os.tmpdir(), 'mollydb-test-'));
fs.writeFileSync(
  path.join(own, 'tokens.yml'),
  `- {name: writer, token: writer, read: ["mollydb://*/open"], write: ["mollydb://*/mine", "mollydb://*/open-dev", "mollydb://*/list?key=l.0"]}
- {name: narrow, token: narrow, read: ["mollydb://*/mine?profiles=prod&key=k"], write: ["mollydb://*/mine-prod"]}
- {name: keeper, token: keeper, read: ["mollydb://*"], secrets: true}\n`,
);
afterAll(() => fs.rmSync(own, { recursive: true }));
const server = sharedServer({
  token: 'admin',
  args: ['--tokens', path.join(own, 'tokens.yml'), '--allow-env', '*'],
  env: { STAGE: 'blue', MOLLYDB_WEBHOOK_SECRET: 'x' },
});

const APPLY = 'mutation($edits:[Edit!]!){apply(edits:$edits){author}}';
const FILES = {
  'mine.yml': 'k: 1\n',
  'open.yml': 'k: 2\np: !sensitive hunter2\n',
  'closed.yml': 'k: 3\n',
  'list.yml': 'l: [a, b]\n',
};
const set = (at, value) => ({ set: { path: at, value } });

test.each([
  ['a key outside its scope', (s) => set(s.path('open', 'k'), 1)],
  ['a document that it may only read', (s) => ({ deleteDocument: { storage: s.name, document: 'open' } })],
  ['a new document', (s) => ({ putDocument: { storage: s.name, file: 'new.yml', text: '' } })],
  ['its own schema', (s) => ({ putDocument: { storage: s.name, file: 'mine.schema.json', text: '{}' } })],
  ['a deletion that renumbers other items', (s) => ({ delete: s.path('list', 'l.0') })],
  ['a reference to what it may not read', (s) => set(s.path('mine', 'k'), `\${${s.path('closed', 'k')}}`)],
  [
    'the same in the short form, and in another case',
    (s) => set(s.path('mine', 'k'), { a: [`\${${s.name}.CLOSED.k}`] }),
  ],
  ['a reference to what does not exist yet', (s) => set(s.path('mine', 'k'), `\${${s.name}.later.k}`)],
  [
    'a reference in a whole file',
    (s) => ({ putDocument: { storage: s.name, file: 'mine.yml', text: `k: \${${s.path('closed', 'k')}|1}\n` } }),
  ],
  [
    'a roll-out for what it may not write',
    (s) => ({ putDocument: { storage: s.name, file: 'open-dev.yml', text: 'mollydb.percent: 100\n' } }),
  ],
  ['an import of what it may not read', (s) => set(s.path('mine', 'spring.config.import'), 'closed.yml')],
  ['a variable', (s) => set(s.path('mine', 'k'), '${env:STAGE}')],
])('a writer is refused %s', async (_what, edit) => {
  const storage = await server.storage(FILES);
  const before = await server.revision();
  expect((await server.refusal(APPLY, { edits: [edit(storage)] }, 'writer')).code).toBe('FORBIDDEN');
  expect(await server.refresh(storage.name)).toBe(before);
});

test("a reference can't be woken by removing the key that shadowed it, but what an admin wrote may stay", async () => {
  const storage = await server.storage(FILES);
  const shadow = `${storage.name}.closed.k`;
  await server.set(storage.path('mine', 'granted'), `\${${storage.path('closed', 'k')}}`);
  expect(
    await server.query(
      APPLY,
      { edits: [set(storage.path('mine', shadow), 0), set(storage.path('mine', 'k'), `\${${shadow}}`)] },
      'writer',
    ),
  ).toEqual({ apply: { author: 'writer' } });
  expect((await server.refusal(APPLY, { edits: [{ delete: storage.path('mine', shadow) }] }, 'writer')).code).toBe(
    'FORBIDDEN',
  );
});

test.each([
  ['the tag of a variable', 'mine.yml', () => 'k: !sensitive ${env:STAGE}\n', '!sensitive ', '***'],
  ['the tag of a reference', 'mine.yml', (s) => `k: !sensitive \${${s.path('closed', 'k')}}\n`, '!sensitive ', '***'],
  ['the escape of a variable', 'mine.env', () => 'n=1\nk="\\${env:STAGE} ${n}"\n', '\\', '${env:STAGE} 1'],
])('a writer may keep what an admin wrote, but not take off %s', async (_what, file, textFor, mark, value) => {
  const storage = await server.storage({ 'closed.yml': 'k: 3\n' });
  const put = (text) => ({ edits: [{ putDocument: { storage: storage.name, file, text } }] });
  await server.query(APPLY, put(textFor(storage)));
  await server.query(APPLY, put(`${textFor(storage)}# kept\n`), 'writer');
  expect((await server.refusal(APPLY, put(textFor(storage).replace(mark, '')), 'writer')).code).toBe('FORBIDDEN');
  const { property } = await server.query(
    `{property(path:"${storage.path('mine', 'k')}"){value}}`,
    undefined,
    'writer',
  );
  expect(property.value).toBe(value);
});

test('nor the tag of a placeholder that reads a layer which it may not', async () => {
  const text = 'k: !sensitive ${p}\n';
  const storage = await server.storage({
    'application.yml': 'p: hunter2\n',
    'mine.yml': 'n: 1\n',
    'mine-prod.yml': text,
  });
  const put = (text) => ({ edits: [{ putDocument: { storage: storage.name, file: 'mine-prod.yml', text } }] });
  await server.query(APPLY, put(`${text}more: 1\n`), 'narrow');
  expect((await server.refusal(APPLY, put('k: ${p}\n'), 'narrow')).code).toBe('FORBIDDEN');
  const read = `{property(path:"mollydb://${storage.name}/mine?profiles=prod&key=k"){value}}`;
  expect(await server.query(read, undefined, 'narrow')).toEqual({ property: { value: '***' } });
});

test('what is built from a secret is hidden from a writer, and real for hooks and for the secrets right', async () => {
  const storage = await server.storage(FILES);
  const target = await receiver();
  await server.createHook({ uri: target.url, path: storage.path('mine', 'k') });
  await server.query(APPLY, { edits: [set(storage.path('mine', 'k'), `=\${${storage.name}.open.p}`)] }, 'writer');
  const read = async (as) =>
    (await server.query(`{property(path:"${storage.path('mine', 'k')}"){value sensitive}}`, undefined, as)).property;
  expect([await read('writer'), await read('keeper')]).toEqual([
    { value: '***', sensitive: true },
    { value: '=hunter2', sensitive: true },
  ]);
  expect((await target.bodies(1))[0].value).toBe('=hunter2');
});

test('a value that is marked later is hidden in its past too, and no rollback unveils it', async () => {
  const storage = await server.storage({ 'mine.yml': 'p: hunter2\nglob: hunter3\n' });
  const first = await server.revision();
  storage.write({ 'mine.yml': 'p: !sensitive hunter2\nglob: hunter3\n' });
  await server.register(storage.name, storage.dir, { sensitive: ['gl*'] });
  const past = `{history(path:"mollydb://${storage.name}"){changes{value}} property(path:"mollydb://${storage.name}/mine",atRevision:${first}){value}}`;
  expect(JSON.stringify(await server.query(past, undefined, 'writer'))).not.toContain('hunter');
  expect(JSON.stringify(await server.query(past, undefined, 'keeper'))).toContain('hunter2');
  const rollback = `mutation{rollback(storage:"${storage.name}",document:"mine",toRevision:${first}){number}}`;
  expect((await server.refusal(rollback, undefined, 'writer')).code).toBe('FORBIDDEN');
});

test("problems and refusals quote no value, and the server's own variables are not for references", async () => {
  const schema = JSON.stringify({ properties: { p: { pattern: '^x' } } });
  const storage = await server.storage({
    'a.yml': 'p: "hunter2\\q"\n',
    'b.yml': 'p: *hunter2\n',
    'c.yml': 'p: hunter2\n',
    'c.schema.json': schema,
    'd.yml': 'stage: ${env:STAGE}\nown: ${env:MOLLYDB_WEBHOOK_SECRET}\n',
  });
  const problems = await storage.problems();
  expect(problems.map(({ code }) => code)).toEqual(['SYNTAX', 'SYNTAX', 'SCHEMA', 'DANGLING_REFERENCE']);
  expect(JSON.stringify(problems) + server.log()).not.toContain('hunter2');
  expect(await server.value(storage.path('d', 'stage'))).toBe('blue');
});
