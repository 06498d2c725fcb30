import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { openEngine } from '../../src/journal/open.js';
import { faultsIn } from '../faults/checkers.js';
import { runCluster } from '../faults/runs.js';
import { directory, readText, writeFiles } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { mollydb, serve } from '../support/server.js';
import { overSse } from '../support/subscriber.js';
import { until } from '../support/wait.js';
import { query, startPostgres } from './support/postgres.js';

const K = 'mollydb://s/a?key=k';
let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

const leads = async ({ url }) => /^mollydb_leader 1$/m.test(await (await fetch(`${url}/metrics`)).text());

/** Nodes that start together on a new database, the leader first. */
async function cluster(optionsOf = (_i) => ({}), size = 3) {
  const database = await postgres.createDatabase();
  const nodes = await Promise.all(
    Array.from({ length: size }, (_, i) =>
      serve({ ...optionsOf(i), args: ['--database', database, ...(optionsOf(i).args ?? [])] }),
    ),
  );
  const leading = await until('a leader', async () => {
    const flags = await Promise.all(nodes.map(leads));
    return flags.includes(true) && flags;
  });
  expect(leading.filter(Boolean)).toHaveLength(1);
  return { database, nodes: [nodes[leading.indexOf(true)], ...nodes.filter((_, i) => !leading[i])] };
}

test('nodes that start together migrate once, and any of them takes every mutation and then shows it', async () => {
  const { database, nodes } = await cluster((i) => ({ args: ['--allow-env', 'WHO'], env: { WHO: `node ${i}` } }));
  const [leader, one, other] = nodes;
  expect(await query(database, 'SELECT version FROM mollydb_format')).toEqual([{ version: 2 }]);
  const dir = directory({ 'a.yml': 'k: 0\nwho: ${env:WHO}\n' });
  const target = await receiver();
  expect(await one.register('s', dir)).toEqual({ register: { len: 1 } });
  const { id } = (await other.createHook({ uri: target.url, path: K })).hook;
  const subscriber = await overSse(other.url, { path: K });
  const numbers = [];
  for (const [value, node] of [one, other, leader, one].entries()) {
    numbers.push(await node.set(K, value + 1));
    expect([await node.value(K), await node.revision()]).toEqual([`${value + 1}`, numbers.at(-1)]);
  }
  expect((await subscriber.revisions(4)).map(({ number }) => number)).toEqual(numbers);
  expect((await target.bodies(4)).map(({ value }) => value)).toEqual([1, 2, 3, 4]);
  expect((await one.refusal(`mutation{setProperty(path:"${K}",value:0,ifRevision:1){number}}`)).code).toBe('CONFLICT');
  await other.query('mutation($id:ID!){pauseHook(id:$id){id} rollback(storage:"s",toRevision:2){number}}', { id });
  expect([await other.value(K), (await one.query('{hooks{state}}')).hooks]).toEqual(['1', [{ state: 'PAUSED' }]]);

  writeFiles(dir, { 'a.yml': '[' });
  for (const node of nodes) await node.refresh('s');
  const STATE =
    '{revision problems{code} storageList{documents{revision stale content}} history{number changes{value}}}';
  const state = await leader.query(STATE);
  expect([state.problems, await one.query(STATE), await other.query(STATE)]).toEqual([
    [{ code: 'SYNTAX' }],
    state,
    state,
  ]);
  await one.query('mutation{unRegister(name:"s")}');
  expect(await one.value(K)).toBeUndefined();
});

test("a follower shows a refused write's problems and a hook's skipped change, and passes on accept and revert", async () => {
  const { nodes } = await cluster(undefined, 2);
  const [, follower] = nodes;
  await follower.register('s', directory({ 'a.yml': 'k: 0\nuses: ${k}\n' }), { environments: ['prod'] });
  const target = await receiver({ answer: (_request, response) => response.writeHead(400).end() });
  await follower.createHook({ uri: target.url, path: 'mollydb://s/a?profiles=prod&key=k' });
  const { errors } = await follower.send(`mutation{deleteProperty(path:"${K}"){number}}`);
  expect(errors[0].extensions.problems).toContainEqual(
    expect.objectContaining({ config: 'mollydb://s/a?profiles=prod' }),
  );
  await follower.query(`mutation{revert(revision:${await follower.set(K, 1)}){number} accept(storage:"s")}`);
  expect(await follower.value(K)).toBe('0');
  await until('the problem', async () => (await follower.problems())[0]?.code === 'HOOK_SKIPPED');
});

test("a successor that can't see a directory keeps its last good version", async () => {
  const database = await postgres.createDatabase();
  const dir = directory({ 'a.yml': 'k: 1\n' });
  const leader = await serve({ args: ['--database', database] });
  await leader.register('s', dir);
  const successor = await serve({ args: ['--database', database, '--root', directory()] });
  await leader.stop('SIGKILL');
  await until('the problem', async () => (await successor.problems()).length > 0);
  expect([await leads(successor), await successor.value(K), (await successor.problems())[0].code]).toEqual([
    true,
    '1',
    'UNAVAILABLE',
  ]);
});

test("a node that has lost the lock can't commit", async () => {
  const database = await postgres.createDatabase();
  const [first, second] = [await openEngine({ database }), await openEngine({ database })];
  const lost = await first.acquire();
  expect(await second.acquire()).toBeUndefined();
  const write = (lease, sequence) =>
    lease.write([{ sql: 'UPDATE mollydb_journal SET sequence = $1', params: [sequence] }]);
  let won;
  // It is cut off in the middle of a commit, as the others do to a leader that hangs.
  async function* interrupted() {
    yield { sql: 'UPDATE mollydb_journal SET sequence = 7', params: [] };
    await query(
      database,
      "SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())",
    );
    won = await until('the lock', () => second.acquire());
  }
  await expect(lost.write(interrupted())).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  await write(won, 1);
  await expect(write(lost, 2)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  expect([lost.isHeld(), await query(database, 'SELECT sequence::int FROM mollydb_journal')]).toEqual([
    false,
    [{ sequence: 1 }],
  ]);
  await won.release();
  await Promise.all([first.close(), second.close()]);
});

test('All or nothing: a leader that hangs between two renames is finished for, and spoils nothing when it wakes', async () => {
  const args = ['--database', await postgres.createDatabase()];
  const dir = directory({ 'a.yml': 'k: 0\n', 'b.yml': 'k: 0\n' });
  const hang = {
    NODE_OPTIONS: `--import ${new URL('../faults/die-at-rename.mjs', import.meta.url)}`,
    DIE_IN_WRITE: '1',
    DIE_AT_RENAME: '2',
    DIE_BY: 'SIGSTOP',
  };
  const leader = await serve({ args, env: hang });
  await leader.register('s', dir);
  const successor = await serve({ args });
  const setBoth = (node, value) =>
    node.send('mutation($edits:[Edit!]!){apply(edits:$edits){number}}', {
      edits: [K, K.replace('/a', '/b')].map((at) => ({ set: { path: at, value } })),
    });
  const hung = setBoth(leader, 1);
  await until('the successor to finish the write', async () => (await successor.value(K)) === '1', 60_000);
  await setBoth(successor, 2);
  process.kill(leader.pid, 'SIGCONT');
  expect((await hung).errors[0].extensions.code).toBe('UNAVAILABLE');
  await leader.refresh('s');
  const { history } = await leader.query('{history{changes{value}}}');
  expect([history.map(({ changes }) => changes.map(({ value }) => value).join()), fs.readdirSync(dir)]).toEqual([
    ['2,2', '1,1', '0,0'],
    ['a.yml', 'b.yml'],
  ]);
});

test('with PostgreSQL away every node answers reads, mutations are UNAVAILABLE, and all recover', async () => {
  const { nodes } = await cluster(undefined, 2);
  const dir = directory({ 'a.yml': 'k: 1\n' });
  await nodes[1].register('s', dir);
  await postgres.stop('immediate');
  for (const node of nodes) {
    expect([
      await node.value(K),
      (await node.refusal(`mutation{setProperty(path:"${K}",value:9){number}}`)).code,
    ]).toEqual(['1', 'UNAVAILABLE']);
  }
  expect(readText(dir, 'a.yml')).toBe('k: 1\n');
  writeFiles(dir, { 'a.yml': 'k: 2\n' });
  await postgres.start();
  for (const node of nodes) await node.serves(K, '2');
  for (const node of nodes) expect(await node.stop()).toBe(0);
});

test('a database of a newer version, or with a wrong password, is refused', async () => {
  const database = await postgres.createDatabase();
  await query(database, 'CREATE TABLE mollydb_format (version INTEGER); INSERT INTO mollydb_format VALUES (99)');
  const start = async (url) =>
    (await mollydb(['serve', '--port', '0', '--data', directory(), '--database', url])).stderr;
  expect(await start(database)).toContain('written by a newer mollydb');
  expect(await query(database, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")).toEqual([
    { tablename: 'mollydb_format' },
  ]);
  const refusal = await start(database.replace(/:\w+@/, ':hunter2@'));
  expect([refusal.includes('password authentication failed'), refusal.includes('hunter2')]).toEqual([true, false]);
});

test('nothing is lost or out of order in one fault of each kind', async () => {
  const { record, counts } = await runCluster({ faults: 7, seed: 1, postgres });
  expect(faultsIn(record)).toEqual([]);
  expect(counts.acknowledgedWrites).toBeGreaterThan(0);
});

const DOCKER = path.join(import.meta.dirname, '../../docker');

test.each([
  ['compose.yml', 'mollydb', 1],
  ['compose.cluster.yml', 'node1', 3],
])('the command and mounts of %s bring a change to its service', async (file, name, size) => {
  const { command, volumes } = parse(readText(DOCKER, file), { merge: true }).services[name];
  const mounts = Object.fromEntries(
    volumes
      .filter((volume) => volume.startsWith('./'))
      .map((volume) => [volume.split(':')[1], path.join(DOCKER, volume.split(':')[0])]),
  );
  const copies = Object.fromEntries(Object.keys(mounts).map((inside) => [inside, directory()]));
  for (const [inside, outside] of Object.entries(mounts)) fs.cpSync(outside, copies[inside], { recursive: true });
  const service = await receiver();
  const hooks = copies['/etc/mollydb/hooks'];
  writeFiles(hooks, { 'service.yml': readText(hooks, 'service.yml').replace('http://service:3000', service.url) });
  const args = command.slice(1).map((arg) => copies[arg] ?? arg);
  await (size === 1 ? serve({ args }) : cluster(() => ({ args })));
  await service.bodies(2);
  writeFiles(copies['/var/mollydb/data'], { 'shop/app.yml': 'banner: Sale\ndiscount: 5\n' });
  expect((await service.bodies(3)).map(({ value }) => value)).toEqual(['Welcome', 5, 'Sale']);
});

test("the Kubernetes manifest's arguments, variables and mounts serve its ConfigMap, and its probes pass", async () => {
  const [configMap, deployment] = parseAllDocuments(readText(DOCKER, 'kubernetes.yml')).map((document) =>
    document.toJS(),
  );
  const { args, env, volumeMounts, ...container } = deployment.spec.template.spec.containers[0];
  const mountOf = (name) => volumeMounts.find((mount) => mount.name === name).mountPath;
  const root = directory({
    [`${mountOf('shop')}/..1/app.yml`]: configMap.data['app.yml'],
    [`${mountOf('secrets')}/token`]: 'secret-token\n',
    [`${mountOf('secrets')}/database`]: await postgres.createDatabase(),
  });
  fs.symlinkSync('..1', path.join(root, mountOf('shop'), '..data'));
  fs.symlinkSync('..data/app.yml', path.join(root, mountOf('shop'), 'app.yml'));
  const inPod = (value) => (value.startsWith('/') ? root + value : value);
  const server = await serve({
    args: args.slice(1).map(inPod),
    env: Object.fromEntries(env.map(({ name, value }) => [name, inPod(value)])),
  });
  for (const probe of ['startupProbe', 'livenessProbe', 'readinessProbe'])
    expect((await fetch(server.url + container[probe].httpGet.path)).status).toBe(200);
  expect((await server.refusal('{revision}')).code).toBe('UNAUTHENTICATED');
  expect(await server.query('{properties{value}}', undefined, 'secret-token')).toEqual({
    properties: [{ value: 'Welcome' }, { value: '5' }],
  });
});
