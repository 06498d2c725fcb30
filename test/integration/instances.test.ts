import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { connect } from '../../src/client/index.js';
import { InstanceRegistry } from '../../src/instances/registry.js';
import { openEngine } from '../../src/journal/open.js';
import { adminGrant } from '../../src/model/rights.js';
import { directory, readText } from '../support/files.js';
import { background } from '../support/process.js';
import { BIN, mollydb, serve } from '../support/server.js';
import { until } from '../support/wait.js';
import { balancer } from './support/balancer.js';
import { startPostgres } from './support/postgres.js';

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

const LIST = 'query($path:String){instances(path:$path){id labels path rollouts revision state error}}';
const listed = async (server, path = undefined, token = undefined) =>
  (await server.query(LIST, { path }, token)).instances;

/** A client that keeps each `db.pool` that it has had, and each error. */
async function client(options) {
  const errors = [];
  const onError = (error) => errors.push(error.message);
  const config = await connect({ storage: 'svc', document: 'billing', profiles: ['prod'], onError, ...options });
  onTestFinished(() => config.close());
  const pools = [config.get('db.pool')];
  config.watch('db.pool', (pool) => pools.push(pool));
  return { id: options.instance, config, pools, errors };
}

test('50 clients on three nodes get a good value by steps, and a bad one is withdrawn at the first', async () => {
  const database = await postgres.createDatabase();
  const nodes = await Promise.all([0, 1, 2].map(() => serve({ args: ['--database', database] })));
  const dir = directory({
    'billing.yml': 'db:\n  pool: 5\n',
    'billing-prod.yml': 'db:\n  pool: 10\n',
    'billing-new-pool.yml': 'mollydb:\n  percent: 0\ndb:\n  pool: 50\n',
    'billing-bad-pool.yml': 'mollydb:\n  percent: 0\ndb:\n  pool: 9999\n',
  });
  await nodes[0].register('svc', dir);
  for (const node of nodes) await node.serves('mollydb://svc/billing?key=db.pool', '5');
  const schema = z.object({ db: z.object({ pool: z.number().max(100) }) });
  const clients = await Promise.all(
    Array.from({ length: 50 }, (_, i) => client({ url: nodes[i % 3].url, instance: `web-${i}`, schema })),
  );
  for (const node of nodes) await until('all to be listed', async () => (await listed(node)).length === 50);
  const cli = (...args) => mollydb([...args, '--url', nodes[1].url]);
  const having = (pool) => clients.filter(({ config }) => config.value.db.pool === pool).map(({ id }) => id);

  // The check runs after each step, and asks this process who has the value.
  const steps = [];
  const probe = await balancer(() => {
    steps.push(having(50));
    return nodes[0].url;
  });
  const check = `"${process.execPath}" -e "fetch('${probe.url}/healthz')"`;
  const good = await cli('rollout', 'svc/billing-new-pool', '--steps', '10,50,100', '--bake', '0', '--check', check);
  expect(good).toMatchObject({ code: 0 });
  const [few, half, all] = steps.map(({ length }) => length);
  expect([few > 0 && few <= 12, half >= 15 && half <= 35, all], `${few} ${half}`).toEqual([true, true, 50]);
  expect(steps[1]).toEqual(expect.arrayContaining(steps[0]));
  expect(await cli('promote', 'svc/billing-new-pool', 'billing-prod')).toMatchObject({ code: 0 });

  const bad = await cli('rollout', 'svc/billing-bad-pool', '--steps', '10,50,100', '--bake', '0');
  expect(bad).toMatchObject({ code: 1, stderr: expect.stringContaining("the application's schema at db.pool") });
  expect(readText(dir, 'billing-bad-pool.yml')).toContain('percent: 0');
  expect(await cli('status', 'svc/billing', '--wait', '20')).toMatchObject({ code: 0 });
  const told = clients.filter(({ errors }) => errors.length > 0).map(({ id }) => id);
  await nodes[0].set('mollydb://svc/billing-bad-pool?key=db.pool', 50);
  await nodes[0].set('mollydb://svc/billing-bad-pool?key=mollydb.percent', 10);
  const chosen = (await listed(nodes[0])).filter(({ rollouts }) => rollouts.length > 0).map(({ id }) => id);
  expect([told.length > 0, chosen.length <= 12, chosen]).toEqual([true, true, expect.arrayContaining(told)]);
  expect(clients.map(({ pools }) => pools)).toEqual(clients.map(() => [10, 50]));

  for (const { config } of clients.slice(1)) config.close();
  await until('the closed ones to leave', async () => (await listed(nodes[2])).length === 1);
});

test("nodes share any number of reports in a few statements, and an instance's newest report wins", async () => {
  const engine = await openEngine({ database: await postgres.createDatabase() });
  onTestFinished(() => engine.close());
  let statements = 0;
  const counted = (name) => (argument) => {
    statements++;
    return engine.board[name](argument);
  };
  const [one, other] = [0, 1].map(
    () => new InstanceRegistry({ post: counted('post'), read: counted('read') }, { debug: () => undefined }),
  );
  const reportOf = (i, revision) => ({ instance: { id: `${i}`, labels: {} }, storage: 's', documents: [], revision });
  for (let i = 0; i < 5000; i++) one.note(adminGrant(), `${i}`, reportOf(i, 1));
  await one.stop();
  other.note(adminGrant(), '0', reportOf(0, 2));
  other.noteClosing(adminGrant(), '1');
  await other.stop();
  const lists = await Promise.all(Array.from({ length: 20 }, () => one.all()));
  const moved = lists[0].filter(({ report }) => report.revision === 2);
  expect([lists[0].length, moved.length, statements]).toEqual([4999, 1, 3]);
});

test('reports and the list obey rights, and each state is judged by the rights of its reporter', async () => {
  const storages = directory({
    'svc/billing.yml': 'db: {pool: 5}\n',
    'svc/billing-prod.yml': 'password: !sensitive hunter2\n',
    'svc/billing-eu.yml': 'mollydb: {when: region == eu}\ndb: {pool: 6}\n',
    'svc/mail.yml': 'db: {pool: 1}\n',
  });
  const cwd = directory({
    'tokens.yml': `- {name: billing, token: billing, read: ["mollydb://svc/billing?profiles=prod"]}
- {name: mail, token: mail, read: ["mollydb://svc/mail"]}\n`,
  });
  const settings = { cwd, token: 'admin', args: ['--storages', storages, '--tokens', 'tokens.yml'] };
  const server = await serve(settings);
  const { url } = server;
  // As valibot's do, this schema's message quotes the value.
  const validate = ({ db }) => (db.pool < 99 ? { value: db } : { issues: [{ path: ['db'], message: `${db.pool}` }] });
  const eu = await client({ url, token: 'billing', instance: 'a', labels: { region: 'eu' } });
  await client({ url, token: 'billing', instance: 'a', schema: { '~standard': { validate } } });
  await client({ url, token: 'mail', instance: 'm', document: 'mail', profiles: [] });
  const headers = { authorization: 'Bearer billing', 'mollydb-instance': 'spring' };
  expect((await fetch(`${url}/spring/svc/billing/prod`, { headers })).status).toBe(200);
  const states = async (...request) => (await listed(...request)).map(({ id, state }) => `${id} ${state}`).sort();
  await until('all four', async () => (await states(server)).length === 4);
  expect([await states(server, undefined, 'billing'), await states(server, undefined, 'mail')]).toEqual([
    ['a CURRENT', 'a CURRENT', 'spring CURRENT'],
    ['m CURRENT'],
  ]);
  expect([
    await states(server, 'mollydb://svc/m*'),
    await states(server, 'mollydb://svc/billing?profiles=dev'),
  ]).toEqual([['m CURRENT'], []]);
  const input = { session: 'x', instance: 'x', storage: 'svc', document: 'billing', profiles: ['prod'] };
  const REPORT = 'mutation($input:InstanceReport!){report(input:$input)}';
  expect([
    (await server.refusal(REPORT, { input }, 'mail')).code,
    (await server.refusal(REPORT, { input: { ...input, labels: [1] } })).code,
    (await server.refusal(REPORT, { input: { ...input, error: 'x'.repeat(5000) } })).code,
  ]).toEqual(['FORBIDDEN', 'BAD_INPUT', 'LIMIT_EXCEEDED']);

  const revision = await server.set('mollydb://svc/billing?key=db.pool', 777);
  await until('the refusal', async () => (await states(server)).includes('a REJECTED'));
  const path = 'mollydb://svc/billing?profiles=prod';
  expect([eu.pools, await server.revision(), await listed(server, path)]).toEqual([
    [6],
    revision,
    expect.arrayContaining([
      expect.objectContaining({ path, labels: { region: 'eu' }, rollouts: ['billing-eu'], state: 'CURRENT' }),
      expect.objectContaining({ state: 'REJECTED', error: "It fails the application's schema at db." }),
      expect.objectContaining({ id: 'spring', state: 'BEHIND' }),
    ]),
  ]);
  const metrics = await (await fetch(`${url}/metrics`, { headers: { authorization: 'Bearer admin' } })).text();
  expect(metrics.match(/^mollydb_instances.*/gm)).toEqual([
    'mollydb_instances{state="current"} 2',
    'mollydb_instances{state="behind"} 1',
    'mollydb_instances{state="rejected"} 1',
  ]);

  await server.stop();
  const again = await serve({ ...settings, port: server.port, data: server.data });
  await until('the clients to report again', async () => (await states(again)).length === 3, 15_000);
});

test('`run` is listed, is REJECTED when its program fails probation, and leaves when it ends', async () => {
  const server = await serve({ args: ['--storages', directory({ 'svc/billing.yml': 'pool: 5\n' })] });
  const flags = ['--url', server.url, '--instance', 'r', '--label', 'a=b', '--probation', '5', '--min-interval', '0'];
  const script = '[ $POOL = 777 ] && exit 9; echo on $POOL; exec sleep 60';
  const program = background(process.execPath, [BIN, 'run', ...flags, 'svc/billing', '--', 'sh', '-c', script]);
  const is = (state) => until(state, async () => (await listed(server)).find((each) => each.state === state));
  expect(await is('CURRENT')).toMatchObject({ id: 'r', labels: { a: 'b' } });
  await server.set('mollydb://svc/billing?key=pool', 777);
  expect((await is('REJECTED')).error).toBe('The program ended with code 9 within 5 s of a change of pool.');
  await server.set('mollydb://svc/billing?key=pool', 5);
  await is('CURRENT');
  // While it tries a version that is then taken back, it must not pass for current.
  await server.set('mollydb://svc/billing?key=pool', 6);
  await program.prints('on 6');
  await server.set('mollydb://svc/billing?key=pool', 5);
  await is('BEHIND');
  expect(program.lines().at(-1)).toBe('on 6');
  program.child.kill('SIGTERM');
  await program.exited;
  expect(await listed(server)).toEqual([]);
});

test('a client never goes back in time on a node that lags', async () => {
  const storages = directory({ 'svc/billing.yml': 'db: {pool: 1}\n' });
  const [old, fresh] = [await serve({ args: ['--storages', storages] }), await serve()];
  await fresh.register('svc', directory({ 'billing.yml': 'db: {pool: 2}\n' }));
  await fresh.set('mollydb://svc/billing?key=db.pool', 3);
  // The old server plays the node that lags. What only the shared journal knows is asked of the fresh one.
  let node = fresh;
  let probes = 0;
  const { url, cut } = await balancer((body) => {
    if (!body.includes('atRevision')) return node.url;
    probes++;
    return fresh.url;
  });
  const { pools } = await client({ url, profiles: [] });
  node = old;
  cut();
  await until('the old reply to be turned down', () => probes >= 2);
  node = fresh;
  await fresh.set('mollydb://svc/billing?key=db.pool', 4);
  await until('the next value', () => pools.at(-1) === 4);
  expect(pools).toEqual([3, 4]);
});
