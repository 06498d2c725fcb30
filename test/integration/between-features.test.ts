// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are references
import fs from 'node:fs';
import { generateIdentity, identityToRecipient } from 'age-encryption';
import { expect, onTestFinished, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { encryptFile } from '../../src/sops/write.js';
import { directory, readText, writeFiles } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { mollydb, serve } from '../support/server.js';
import { sharedServer } from '../support/shared-server.js';
import { overSse } from '../support/subscriber.js';
import { until } from '../support/wait.js';
import { startPostgres } from './support/postgres.js';
import { inVault } from './support/sources/vault.js';

const [identity, stranger] = await Promise.all([generateIdentity(), generateIdentity()]);
const [ADMIN, READER, SERVICE] = ['admin', 'reader', 'service'].map((name) => `${name}-made-up-for-this-test`);
const PROD = 'mollydb://svc/billing?profiles=prod';
const DECLARED = { '.mollydb.yml': 'environments: [dev, prod]\n' };

const encrypted = async (text, to = identity) =>
  encryptFile('a.yaml', Buffer.from(text), DEFAULT_LIMITS, { recipients: [await identityToRecipient(to)] });

const tokensText = (service = { read: [PROD], secrets: true }) =>
  JSON.stringify([
    { name: 'reader', token: READER, write: ['mollydb://**'] },
    { name: 'service', token: SERVICE, ...service },
  ]);

async function serveWithTokens({ args = [], ...options } = {}) {
  const dir = directory({ 'tokens.json': tokensText() });
  const server = await serve({ ...options, token: ADMIN, args: ['--tokens', `${dir}/tokens.json`, ...args] });
  return { ...server, grant: (service) => writeFiles(dir, { 'tokens.json': tokensText(service) }) };
}

const configOf = async (server, as = ADMIN, fields = 'stale content', storage = 'svc') =>
  (await server.query(`{config(storage:"${storage}",document:"billing",profiles:["prod"]){${fields}}}`, {}, as)).config;

async function edit(server, dir, files, storage = 'svc') {
  for (const [file, text] of Object.entries(files)) {
    if (text === null) fs.rmSync(`${dir}/${file}`);
    else writeFiles(dir, { [file]: text });
  }
  return server.refresh(storage);
}

const cli = (server, ...args) => mollydb([...args, '--url', server.url], { env: { MOLLYDB_TOKEN: ADMIN } });

test('an encrypted layer stays secret and whole through questions, writes, a wrong key and a roll-out', async () => {
  const server = await serveWithTokens({ env: { SOPS_AGE_KEY: identity } });
  const dir = directory({
    ...DECLARED,
    'billing.yml': 'url: db://${pin}@h\npin: none\n',
    'billing-prod.yml': 'pin: hidden1\npool: 1\n',
  });
  await server.register('svc', dir);
  const whilePlain = await server.revision();
  await edit(server, dir, {
    'billing-prod.yml': 'pool: 1\n',
    'billing-prod.enc.yaml': await encrypted('pin: hidden1\nb: hidden0\n'),
  });
  const rotation = await server.set('mollydb://svc/billing-prod.enc?key=pin', 'hidden2');
  await server.set('mollydb://svc/billing-prod.enc?key=b', 'hidden3');

  const CHANGE = '{value previous json}';
  const WRITTEN = `{files{before after} changes${CHANGE} configChanges${CHANGE} problems{message}}`;
  const asked = await Promise.all(
    [
      '{storageList{documents{text content} configs{content render(format:ENV) properties{raw origins{value raw}}}}}',
      `{a:history{changes${CHANGE}} b:history(path:"${PROD}"){changes${CHANGE}}}`,
      `{a:search(text:"hidden"){path} b:search(text:"hidden",path:"${PROD}"){path}}`,
      `{compare(from:"${PROD}",to:"${PROD}",fromRevision:${whilePlain})${CHANGE}}`,
      `{compare(from:"mollydb://svc/billing?profiles=dev",to:"${PROD}")${CHANGE}}`,
      `{a:property(path:"${PROD}",atRevision:${whilePlain}){value} b:property(path:"mollydb://svc/billing-prod",atRevision:${whilePlain}){value}}`,
      `mutation{revert(revision:${rotation},dryRun:true)${WRITTEN}}`,
      `mutation{apply(edits:[{set:{path:"mollydb://svc/billing-prod.enc?key=c",value:1}}],dryRun:true)${WRITTEN}}`,
    ].map((query) => server.query(query, {}, READER)),
  );
  expect(JSON.stringify(asked)).not.toMatch(/hidden/);
  expect(asked[2]).toEqual({ a: [], b: [] });
  const rollback = `mutation{rollback(storage:"svc",toRevision:${whilePlain},dryRun:true)${WRITTEN}}`;
  expect((await server.refusal(rollback, {}, READER)).code).toBe('FORBIDDEN');

  await server.query(`mutation{revert(revision:${rotation}){number}}`, {}, READER);
  const good = { url: 'db://hidden1@h', pin: 'hidden1', pool: 1, b: 'hidden3' };
  expect(await configOf(server, SERVICE)).toEqual({ stale: false, content: good });
  expect(readText(dir, 'billing-prod.enc.yaml')).not.toMatch(/hidden/);

  await edit(server, dir, {
    'billing-new.enc.yaml': await encrypted('mollydb:\n  percent: 0\n  when: not hidden == 6\npin: hidden4\n'),
  });
  const { storageList } = await server.query('{storageList{rollouts{name when}}}', {}, READER);
  expect(storageList).toEqual([{ rollouts: [{ name: 'billing-new.enc', when: '***' }] }]);
  await edit(server, dir, { 'billing.sops.yaml': await encrypted('more: hidden5\n', stranger) });
  expect(await configOf(server, SERVICE)).toEqual({ stale: true, content: good });
  await server.set('mollydb://svc/billing-new.enc?key=mollydb.percent', 100);
  const rolled = { ...good, url: 'db://hidden4@h', pin: 'hidden4' };
  expect(await configOf(server, SERVICE)).toEqual({ stale: true, content: rolled });
  const promote = () => cli(server, 'promote', 'svc/billing-new.enc', 'billing-prod.enc');
  expect(await promote()).toMatchObject({ code: 1, stderr: expect.stringMatching(/would be held/) });
  const { setProperty } = await server.query(
    'mutation{setProperty(path:"mollydb://svc/billing-prod?key=pool",value:2){problems{code config}}}',
  );
  expect(setProperty.problems).toEqual([{ code: 'HELD', config: PROD }]);
  await edit(server, dir, { 'billing.sops.yaml': null });
  expect(await promote()).toMatchObject({ code: 0 });
  expect(await configOf(server, SERVICE)).toEqual({ stale: false, content: { ...rolled, pool: 2 } });
  expect(server.log()).not.toMatch(/hidden/);
});

test('a held config that reads Vault is the same on a follower, under a new leader, compacted and restored', async () => {
  const [postgres, vault] = await Promise.all([startPostgres(), inVault({})]);
  onTestFinished(() => postgres.close());
  const database = await postgres.createDatabase();
  const env = { ...vault.environment, SOPS_AGE_KEY: identity };
  const options = { args: ['--database', database, '--keep-days', '0'], env };
  const leader = await serveWithTokens(options);
  const follower = await serveWithTokens(options);
  vault.put('billing', '{"pin":"first-${x}"}');
  const dir = directory({
    ...DECLARED,
    'application.yml': 'host: a\n',
    'billing.yml': 'url: db://${host}\npin: ${mollydb://vault/billing?key=pin}\n',
  });
  await follower.register('vault', vault.path, { pollSeconds: 0 });
  await follower.register('svc', dir);
  const formats = ['PROPERTY', 'REVISION', 'PING'];
  const targets = await Promise.all(formats.map(() => receiver()));
  for (const [i, format] of formats.entries()) await follower.createHook({ uri: targets[i].url, path: PROD, format });
  const events = await overSse(follower.url, { path: PROD }, SERVICE);

  await edit(follower, dir, { 'application.yml': 'other: 1\n' });
  vault.put('billing', '{"pin":"second"}');
  await follower.refresh('vault');
  vault.sealed = true;
  await follower.refresh('vault').catch(() => undefined);
  const content = { host: 'a', url: 'db://a', pin: 'first-${x}' };
  async function expectHeld(node) {
    expect(await configOf(node, SERVICE)).toEqual({ stale: true, content });
    expect(await configOf(node, READER)).toEqual({ stale: true, content: { ...content, pin: '***' } });
    expect((await node.query('{storageList{documents{name}}}', {}, SERVICE)).storageList).toEqual([{ documents: [] }]);
  }
  await expectHeld(follower);
  const replay = `{property(path:"${PROD}",atRevision:2){value}}`;
  await until('compaction', async () => (await follower.send(replay)).errors?.[0].extensions.code === 'COMPACTED');
  const [backup, data] = [`${directory()}/backup.gz`, directory()];
  expect(await mollydb(['backup', backup, '--database', database])).toMatchObject({ code: 0 });
  await leader.stop('SIGKILL');
  await until('a new leader', () => follower.refresh('svc').catch(() => undefined));
  await expectHeld(follower);
  const late = await receiver();
  await follower.createHook({ uri: late.url, path: PROD, format: 'REVISION', sendCurrent: true });
  const valuesIn = ({ changes }) => Object.fromEntries(changes.map(({ key, value }) => [key, value]));
  expect((await late.bodies(1)).map(valuesIn)).toEqual([content]);

  expect(await mollydb(['restore', backup, '--data', data], { env })).toMatchObject({ code: 0 });
  const restored = await serveWithTokens({ data, env });
  await expectHeld(restored);
  await restored.stop();

  await edit(follower, dir, { 'application.yml': 'host: b\n' });
  const mended = { host: 'b', url: 'db://b', pin: 'second' };
  expect(valuesIn({ changes: await targets[0].bodies(3) })).toEqual(mended);
  expect((await targets[1].bodies(1)).map(valuesIn)).toEqual([mended]);
  expect(await targets[2].bodies(1)).toEqual([{}]);
  expect((await events.revisions(1)).map(valuesIn)).toEqual([mended]);
});

test("a reply is never older than its token's rights, its sensitivity, its roll-outs or its staleness", async () => {
  const server = await serveWithTokens();
  const files = { ...DECLARED, 'billing.yml': 'pin: 1\n', 'a.yml': 'k: 1\n', 'b.yml': 'k: 1\n', 'c.yml': 'k: 1\n' };
  const dir = directory(files);
  await server.register('svc', dir);
  async function expectServed(stale, pin) {
    const spring = () =>
      fetch(`${server.url}/spring/svc/billing-prod.json`, { headers: { authorization: `Bearer ${SERVICE}` } });
    for (const _time of [1, 2]) {
      expect(await configOf(server, SERVICE)).toEqual({ stale, content: { pin } });
      expect(await (await spring()).json()).toEqual({ pin });
    }
  }
  await expectServed(false, 1);
  await edit(server, dir, { 'billing-new.yml': 'mollydb.percent: 100\npin: 2\n' });
  await expectServed(false, 2);
  await edit(server, dir, { 'billing.yml': '[' });
  await expectServed(true, 2);
  await edit(server, dir, { 'billing.yml': 'pin: 1\n', 'billing-new.yml': null });
  server.grant({ read: [PROD] });
  await until('the new rights', async () => !(await server.query('{viewer{secrets}}', {}, SERVICE)).viewer.secrets);
  await expectServed(false, 1);
  await server.register('svc', dir, { sensitive: ['PIN'] });
  await expectServed(false, '***');
  server.grant({ read: [PROD], secrets: true });
  await until('the new rights', async () => (await server.query('{viewer{secrets}}', {}, SERVICE)).viewer.secrets);
  await expectServed(false, 1);

  for (const file of ['a.yml', 'b.yml', 'c.yml', '.mollydb.yml']) fs.rmSync(`${dir}/${file}`);
  await until('the hold', async () => (await server.problems()).some(({ code }) => code === 'FILES_GONE'));
  await expectServed(true, 1);
  await server.query('mutation{accept(storage:"svc")}');
  expect((await server.refusal(`{property(path:"mollydb://svc/billing?profiles=dev"){value}}`, {}, SERVICE)).code).toBe(
    'FORBIDDEN',
  );
  await expectServed(false, 1);
});

const keyless = sharedServer();

test('with no age key, a config says that it lacks its encrypted layer', async () => {
  const { name } = await keyless.storage({
    ...DECLARED,
    'billing.yml': 'pin: none\n',
    'billing.enc.yaml': await encrypted('pin: 1\n'),
  });
  expect(await configOf(keyless, null, 'content problems{code file}', name)).toEqual({
    content: { pin: 'none' },
    problems: [{ code: 'ENCRYPTED', file: 'billing.enc.yaml' }],
  });
});

test('when an inferred environment goes, its hook gets what is served and its subscription ends', async () => {
  const { name, dir } = await keyless.storage({ 'billing.yml': 'a: 1\nb: 1\n', 'billing-prod.yml': 'b: 2\n' });
  const path = `mollydb://${name}/billing?profiles=prod`;
  const target = await receiver();
  await keyless.createHook({ uri: target.url, path, format: 'REVISION' });
  const subscriber = await overSse(keyless.url, { path });
  await edit(keyless, dir, { 'billing-prod.yml': null }, name);
  expect(await target.bodies(1)).toMatchObject([{ changes: [{ key: 'b', kind: 'UPDATED', value: 1, previous: 2 }] }]);
  await subscriber.ended();
  expect(subscriber.events).toMatchObject([{ errors: [{ extensions: { code: 'COMPACTED' } }] }]);
});
