import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { directory, writeFiles } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { sharedServer } from '../support/shared-server.js';
import { until } from '../support/wait.js';
import { ADMIN, commandLine } from './support/command-line.js';

const PROJECT = path.join(import.meta.dirname, '../..');
const [READER, SERVICE, WRITER] = ['reader-'.repeat(5), 'service-'.repeat(5), 'writer-'.repeat(5)];
const home = fs.mkdtempSync(path.join(os.tmpdir(), 'mollydb-test-'));
afterAll(() => fs.rmSync(home, { recursive: true }));
writeFiles(home, {
  'tokens.json': JSON.stringify([
    { name: 'reader', token: READER, read: ['mollydb://**'] },
    { name: 'service', token: SERVICE, read: ['mollydb://*/billing?profiles=prod'] },
    { name: 'writer', token: WRITER, write: ['mollydb://*/pg'] },
  ]),
});
const server = sharedServer({ token: ADMIN, args: ['--tokens', path.join(home, 'tokens.json')] });
const { start, run, output } = commandLine(server);

async function world(more = {}) {
  const db = await server.storage({ 'pg.yml': 'host: pg.internal\npassword: !sensitive hunter2\n' });
  const svc = await server.storage({
    '.mollydb.yml': 'environments: [staging, prod]\n',
    'application.yml': 'log: info\n',
    'billing.yml': 'workers: 2\ndb:\n  host: localhost\n  url: pg://${db.host}/billing\nkey: !sensitive test-key\n',
    'billing-prod.yml': `workers: 8\ndb:\n  host: \${${db.path('pg', 'host')}}\nkey: !sensitive live-key\ncdn: on\n`,
    ...more,
  });
  return { db, svc, billing: `${svc.name}/billing` };
}

test('diff compares environments and times, and shows a secret only as changed', async () => {
  const { svc, billing } = await world();
  const since = await server.revision();
  await server.set(svc.path('application', 'log'), 'debug');
  const [sides, past, typo, alone] = await Promise.all([
    run(['diff', billing, '--profile', 'staging', '--profile', 'prod'], { token: READER }),
    output('diff', billing, '--profile', 'prod', '--since', `${since}`, '--json'),
    run(['diff', billing, '--profile', 'staging', '--profile', 'prdo']),
    run(['diff', billing]),
  ]);
  expect(sides.stdout.trim().split('\n').sort()).toEqual([
    '+ cdn: on',
    `+++ ${billing}?profiles=prod`,
    `--- ${billing}?profiles=staging`,
    '~ db.host: localhost → pg.internal',
    '~ db.url: pg://localhost/billing → pg://pg.internal/billing',
    '~ key: *** → ***',
    '~ workers: 2 → 8',
  ]);
  expect(JSON.parse(past)).toMatchObject([{ key: 'log', previous: 'info', value: 'debug' }]);
  expect([typo.stderr, alone.code]).toEqual([expect.stringMatching(/prdo.*prod/), 2]);
});

test('explain follows a value through layers and references, and names the configs that use a key', async () => {
  const { db, svc, billing } = await world();
  const [origin, uses, scoped, branch] = await Promise.all([
    output('explain', billing, 'db.url', '--profile', 'prod'),
    output('explain', `${db.name}/pg`, 'host'),
    run(['explain', billing, 'db.url', '--profile', 'prod'], { token: SERVICE }),
    output('explain', billing, 'db', '--profile', 'prod', '--json'),
  ]);
  expect(origin.split('\n').map((line) => line.replace(/(?<=\S) +/g, ' '))).toEqual([
    'db.url = pg://pg.internal/billing',
    `  set in ${svc.name}/billing.yml:4 pg://\${db.host}/billing`,
    `  reads ${svc.name}/billing-prod?key=db.host = pg.internal`,
    `      set in ${svc.name}/billing-prod.yml:3 \${${db.path('pg', 'host')}}`,
    `      overrides ${svc.name}/billing.yml:3 localhost`,
    `      reads ${db.name}/pg?key=host = pg.internal`,
    `          set in ${db.name}/pg.yml:1 pg.internal`,
    `  used by ${billing}?profiles=prod`,
    `  used by ${billing}?profiles=staging`,
    '',
  ]);
  expect(uses).toMatch(new RegExp(`used by +${billing}\\?profiles=prod`));
  expect(uses).not.toContain('staging');
  expect([scoped.code, scoped.stdout.includes('pg://pg.internal'), scoped.stdout.includes('localhost')]).toEqual([
    0,
    true,
    false,
  ]);
  expect(JSON.parse(branch).map(({ key }) => key)).toEqual(['db.host', 'db.url']);
});

test('search finds keys and values, and no text that the token may not see', async () => {
  const { db, svc } = await world();
  const [found, inConfigs, secret, hidden, limited] = await Promise.all([
    output('search', 'PG.INTERNAL'),
    output('search', 'pg://pg', svc.name, '--profile', 'prod'),
    output('search', 'hunter'),
    run(['search', 'hunter'], { token: READER }),
    run(['search', 'host', '--limit', '1', '--json']),
  ]);
  expect(found).toMatch(new RegExp(`^${db.name}/pg\\?key=host +pg.yml:1 +pg.internal$`, 'm'));
  expect([inConfigs, secret, hidden.stdout]).toEqual([
    expect.stringContaining('pg://pg.internal/billing'),
    expect.stringContaining('hunter2'),
    'Nothing matches.\n',
  ]);
  expect([JSON.parse(limited.stdout).length, limited.stderr]).toEqual([1, expect.stringContaining('--limit')]);
});

test('revert undoes one revision and keeps the later ones', async () => {
  const { svc } = await world({ 'a.yml': 'x: 1\ny: 1\n' });
  const first = await server.set(svc.path('a', 'x'), 2);
  const second = await server.set(svc.path('a', 'y'), 2);
  await server.set(svc.path('a', 'y'), 3);
  const [reverted, clash] = await Promise.all([output('revert', `${first}`), run(['revert', `${second}`])]);
  expect([reverted, clash.code, svc.read('a.yml')]).toEqual([expect.stringContaining('2 → 1'), 4, 'x: 1\ny: 3\n']);
});

test('put, set --stdin and delete', async () => {
  const svc = await server.storage({ 'a.yml': 'pin: !sensitive x\nport: 1\n' });
  const target = `${svc.name}/a`;
  const [put, empty, secret, typo, keyless] = await Promise.all([
    run(['put', `${svc.name}/eu/b.toml`], { input: '# é\nk = 1\n' }),
    run(['put', `${target}.yml`]),
    run(['set', target, 'pin', '--stdin'], { input: '1234\n' }),
    run(['delete', target, 'prot']),
    run(['delete', target]),
  ]);
  expect([put.code, svc.read('eu/b.toml'), empty.code, keyless.code]).toEqual([0, '# é\nk = 1\n', 2, 2]);
  expect([secret.code, secret.stderr, secret.stdout.includes('1234')]).toEqual([0, '', false]);
  expect(typo).toMatchObject({ code: 3, stderr: expect.stringContaining('Did you mean "port"?') });
  await Promise.all([output('delete', target, 'port'), output('delete', `${svc.name}/eu/b`, '--document')]);
  expect([svc.read('a.yml'), fs.existsSync(path.join(svc.dir, 'eu/b.toml'))]).toEqual([
    'pin: !sensitive "1234"\n',
    false,
  ]);
});

test('a write that breaks a config needs --force, export says that it is stale, and accept ends that', async () => {
  const { svc, billing } = await world();
  const remove = ['delete', billing, 'db.host'];
  const refused = await run(remove);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/billing\.yml:\d+.*db\.url.*--force/s) });
  expect(await output(...remove, '--force')).toMatch(/This broke:\n.*db\.url/);
  expect(await run(['export', billing, '--profile', 'staging'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('pg://localhost/billing'),
    stderr: expect.stringContaining('last good version'),
  });
  await output('accept', svc.name);
  expect(await output('get', billing, 'db.url', '--profile', 'staging')).toBe('pg://${db.host}/billing\n');
});

test('export prints nothing that is unresolved, warns of hidden values, and keeps the names of an .env file', async () => {
  const { svc, billing } = await world({ 'lost.yml': 'k: ${mollydb://none/a?key=k}\n', 'web.env': 'http_proxy=p\n' });
  const [document, config, hidden, names] = await Promise.all([
    run(['export', `${svc.name}/lost`]),
    run(['export', `${svc.name}/lost`, '--profile', 'prod']),
    run(['export', `${billing}?profiles=prod`], { token: SERVICE }),
    output('export', `${svc.name}/web`, '--profile', 'prod', '--format', 'env'),
  ]);
  for (const refused of [document, config])
    expect(refused).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('lost.yml:1:') });
  expect(hidden).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('workers: 8'),
    stderr: expect.stringContaining('secrets'),
  });
  expect(names).toBe('LOG=info\nhttp_proxy=p\n');
});

test('history, watch and hooks follow a config, and watch follows one that is no environment too', async () => {
  const { db, billing } = await world();
  const target = await receiver();
  const watchers = ['prod', 'eu,prod'].map((profile) =>
    start(['watch', billing, 'db.url', '--profile', profile, '--json']),
  );
  await output('hooks', 'add', billing, target.url, '--profile', 'prod', '--format', 'ping', '--retry-refused');
  await Promise.all(watchers.map(({ prints }) => prints('Watching')));
  const revision = await server.set(db.path('pg', 'host'), 'pg2');
  await until('both watchers', () => watchers.every(({ lines }) => lines().length === 1));
  const change = { number: revision, changes: [{ kind: 'UPDATED', key: 'db.url', value: 'pg://pg2/billing' }] };
  expect(watchers.map(({ lines }) => JSON.parse(lines()[0]))).toMatchObject([change, change]);
  expect(await target.bodies(1)).toEqual([{}]);
  expect(
    JSON.parse(await output('history', billing, 'db.url', '--profile', 'prod', '--limit', '1', '--json')),
  ).toMatchObject([change]);
  expect(await output('get', billing, 'db.host', '--profile', 'prod', '--revision', `${revision - 1}`)).toBe(
    'pg.internal\n',
  );
});

test('ls takes selectors and profiles', async () => {
  const { svc, billing } = await world();
  const listings = await Promise.all([
    output('ls', `${svc.name}/bill*?key=workers`),
    output('ls', `${billing}?key=workers`, '--profile', 'prod'),
    output('ls', `${billing}?profiles=*&key=workers`),
    output('ls', svc.name, '--profile', 'prod'),
  ]);
  expect(listings.map((text) => text.replace(/ +/g, ' ').replaceAll(`${svc.name}/`, ''))).toEqual([
    'DOCUMENT KEY TYPE VALUE\nbilling workers INT 2\nbilling-prod workers INT 8\n',
    'KEY TYPE VALUE\nworkers INT 8\n',
    'DOCUMENT KEY TYPE VALUE\nbilling?profiles=staging workers INT 2\nbilling?profiles=prod workers INT 8\n',
    'NAME PROFILES STALE LAYERS\nbilling prod false application,billing,billing-prod\n',
  ]);
});

test('a wrong name is told apart, with the nearest, and a missing token names --token', async () => {
  const svc = await server.storage({ 'billing.yml': 'workers: 2\n' });
  const results = await Promise.all([
    run(['get', `${svc.name}x/billing`, 'workers']),
    run(['get', `${svc.name}/biling`, 'workers']),
    run(['get', `${svc.name}/billing`, 'wrokers']),
    run(['set', `${svc.name}/billing-dev`, 'workers', '1']),
    run(['ls'], { token: '' }),
  ]);
  expect(results.map(({ stderr }) => stderr.replaceAll(svc.name, 'S'))).toEqual([
    'mollydb: There is no storage "Sx". Did you mean "S"?\n',
    'mollydb: There is no document "biling" in S. Did you mean "billing"?\n',
    'mollydb: There is no key "wrokers" in S/billing. Did you mean "workers"?\n',
    'mollydb: There is no document "billing-dev" in S. A new layer is made with "mollydb put S/billing-dev.yml".\n',
    'mollydb: This server needs a token. Give one with --token, MOLLYDB_TOKEN or MOLLYDB_TOKEN_FILE.\n',
  ]);
});

test('a name that the API takes for a filter gets what has that name, and nothing else', async () => {
  const { name } = await server.storage({ 'accounts.yml': 'port: 1\n', 'any.yml': 'own: {k: 2}\n' });
  const [exported, listed, typed, explained, ...absent] = await Promise.all([
    output('export', `${name}/any`),
    output('ls', `${name}/any`, '--json'),
    output('types', `${name}/any`),
    output('explain', `${name}/any`, 'own'),
    run(['export', `${name}/acc*`]),
    run(['export', 'any/accounts']),
    run(['types', '*/accounts']),
  ]);
  expect([exported, JSON.parse(listed).map(({ key }) => key)]).toEqual(['own:\n  k: 2\n', ['own.k']]);
  expect([typed.includes('readonly port'), explained]).toEqual([false, expect.stringMatching(/^own\.k = 2/)]);
  expect(absent).toMatchObject(Array(3).fill({ code: 3, stdout: '' }));
  expect(await output('export', `${name}/ACCOUNTS`)).toBe('port: 1\n');
});

test('set refuses JSON whose numbers would be written as others', async () => {
  const svc = await server.storage({ 'a.yml': 'k: 1\n' });
  const set = (json) => run(['set', `${svc.name}/a`, 'k', json, '--type', 'json']);
  const refusals = await Promise.all(['9007199254740993', '[1e999]', '{"a":0.12345678901234567890}'].map(set));
  expect(refusals).toMatchObject(Array(3).fill({ code: 2, stderr: expect.stringContaining('lose digits') }));
  expect(svc.read('a.yml')).toBe('k: 1\n');
  expect((await set('["9007199254740993", 1.50e3, -0.5, 0]')).code).toBe(0);
  expect(await server.value(svc.path('a', 'k'))).toBe('["9007199254740993",1500,-0.5,0]');
});

test('a write that would break a config out of sight names --force, and not the argument of the API', async () => {
  const { db } = await world();
  expect(await run(['delete', `${db.name}/pg`, 'host'], { token: WRITER })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/may not read\. To write it all the same, add --force\.\n$/),
  });
});

test('register changes only the flags that it is given', async () => {
  const svc = await server.storage(
    { 'a.yml': 'k: 1\n' },
    { sensitive: ['pin'], readOnly: true, exclude: ['x'], encoding: 'gbk' },
  );
  await output(
    'register',
    svc.name,
    svc.dir,
    '--strict',
    '--environment',
    'prod,eu',
    '--no-read-only',
    '--exclude',
    '',
    '--encoding',
    '',
  );
  const { storageList } = await server.query(`{storageList(name:"${svc.name}"){options}}`);
  expect(storageList[0].options).toEqual({
    sensitive: ['pin'],
    readOnly: false,
    exclude: [],
    strict: true,
    environments: ['prod,eu'],
  });
});

test('types gives what the compiler holds a config to, from values or from a schema', async () => {
  const schema = {
    required: ['mode', 'tree'],
    properties: {
      mode: { enum: ['a', 'b'], description: 'ends */ early' },
      tree: { $ref: '#/$defs/node' },
      port: { type: 'integer' },
    },
    $defs: { node: { type: 'object', properties: { kids: { type: 'array', items: { $ref: '#/$defs/node' } } } } },
  };
  const { svc, billing } = await world({
    'shop.yml': 'mode: a\ntree: {kids: []}\nodd key: [1, x]\n',
    'shop.schema.json': JSON.stringify(schema),
  });
  const [ofValues, ofSchema] = await Promise.all([output('types', billing), output('types', `${svc.name}/shop`)]);
  const cwd = directory({
    'use.ts': `${ofValues}${ofSchema}
      declare const [billing, shop]: [Billing, Shop];
      export const good: [number, string, string | undefined, 'a' | 'b', number | undefined, string | number, number | undefined] =
        [billing.workers, billing.db.url, billing.cdn, shop.mode, shop.port, shop['odd key'][0], shop.tree.kids?.[0].kids?.length];
      // @ts-expect-error It is only in prod.
      export const cdn: string = billing.cdn;
      // @ts-expect-error
      billing.db.hots;
      // @ts-expect-error
      export const mode: 'a' = shop.mode;`,
  });
  const tsc = spawnSync(path.join(PROJECT, 'node_modules/.bin/tsc'), ['--noEmit', '--strict', 'use.ts'], {
    cwd,
    encoding: 'utf8',
  });
  expect([tsc.status, tsc.stdout]).toEqual([0, '']);
});
