import { expect, onTestFinished, test, vi } from 'vitest';
import { directory } from '../support/files.js';
import { until } from '../support/wait.js';
import { inTable } from './support/places.js';
import { query, startPostgres } from './support/postgres.js';
import { certificate } from './support/programs.js';
import { contents, credentials, edit, open, PINNED_HOST, refusal, unreadablePaths } from './support/storage.js';

const FILES = { 'api.yml': 'port: 1\n' };
const BUMP = edit('api.yml', 'port: 1\n', 'port: 2\n');

const onTable = (place, table) => open({ ...place, path: place.urlOf(table) });
const sessions = (place) =>
  place.sql("SELECT state FROM pg_stat_activity WHERE application_name = 'mollydb' AND datname = current_database()");

test('a listing transfers no text', async () => {
  const place = await inTable({ 'large.yml': 'x'.repeat(1_000_000) });
  expect((await open(place).list()).files.size).toBe(1);
  expect(place.gate.bytesServed).toBeLessThan(5000);
});

test('lets go of its snapshot, and then reads nothing that the listing did not have', async () => {
  const place = await inTable({ ...FILES, 'db.yml': 'host: a\n' });
  const storage = open(place);
  await storage.list();
  await until('the transaction to end', async () => (await sessions(place))[0].state === 'idle');
  await place.change({ 'api.yml': 'port: 2\n' });
  expect(`${await storage.read('db.yml')}`).toBe('host: a\n');
  await refusal(storage.read('api.yml'), 'UNAVAILABLE', /changed/);
});

test('ignores rows whose names are no files of a storage', async () => {
  const names = ['../up.yml', '/root.yml', 'a//b.yml', './a.yml', '', 'yml/'];
  expect(
    await contents(open(await inTable({ ...FILES, ...Object.fromEntries(names.map((name) => [name, ''])) }))),
  ).toEqual(FILES);
});

test('reports a NULL text and a repeated name as unreadable', async () => {
  const place = await inTable({});
  await place.sql(`CREATE TABLE loose (name varchar(99), content text, note text);
    INSERT INTO loose VALUES ('a.yml', '1'), ('a.yml', '2'), ('a.yml', '3'), ('b.yml', NULL), (NULL, ''), ('c.yml', '')`);
  const storage = onTable(place, 'loose');
  expect(await contents(storage)).toEqual({ 'c.yml': '' });
  expect(await unreadablePaths(storage)).toEqual(['a.yml', 'b.yml']);
});

test('takes a schema, and names that SQL would need quoted', async () => {
  const place = await inTable(FILES);
  await place.sql('CREATE SCHEMA "My-App"; CREATE TABLE "My-App"."select" AS TABLE files');
  const storage = onTable(place, 'My-App.select');
  await storage.write([BUMP], {});
  expect(await contents(storage)).toEqual({ 'api.yml': 'port: 2\n' });
  expect(await contents(onTable(place, 'public.files'))).toEqual(FILES);
});

test('says what is missing: the schema, the database or a column', async () => {
  const place = await inTable(FILES);
  await place.sql('CREATE TABLE other (name text)');
  await refusal(onTable(place, 'nowhere.files').list(), 'NOT_FOUND');
  await refusal(open({ ...place, path: place.path.replace('?', '_gone?') }).list(), 'NOT_FOUND', /database/);
  await refusal(onTable(place, 'other').list(), 'BAD_INPUT', /"name" and "content"/);
});

test('of writers that race, one wins', async () => {
  const place = await inTable(FILES);
  for (const [file, before] of [
    ['api.yml', 'port: 1\n'],
    ['new.yml', null],
  ]) {
    const race = [0, 1, 2, 3].map((n) =>
      open(place)
        .write([edit(file, before, `n: ${n}`)], {})
        .then(
          () => 'won',
          ({ code }) => code,
        ),
    );
    const results = await Promise.all(race);
    expect(results.toSorted()).toEqual(['CONFLICT', 'CONFLICT', 'CONFLICT', 'won']);
    expect(`${await place.bytes(file)}`).toBe(`n: ${results.indexOf('won')}`);
  }
});

test('a write that the table refuses is rolled back, and its text is not shown', async () => {
  const place = await inTable(FILES);
  await place.sql("ALTER TABLE files ADD CHECK (content NOT LIKE '%hunter2%')");
  const storage = open(place);
  const { message } = await refusal(
    storage.write([BUMP, edit('z.yml', null, 'a: hunter2')], {}),
    'BAD_INPUT',
    /check constraint/,
  );
  expect(message).not.toContain('hunter2');
  await refusal(storage.write([edit('z.yml', null, Buffer.from([0xff]))], {}), 'BAD_INPUT', /UTF-8/);
  expect(await contents(storage)).toEqual(FILES);
});

test('a login that may only select is READ_ONLY', async () => {
  const place = await inTable(FILES);
  await place.sql("CREATE ROLE reader LOGIN PASSWORD 'a+b c'; GRANT SELECT ON files TO reader");
  const url = place.path
    .replace('postgres:', 'postgresql:')
    .replace('credentials=test', 'user=reader&password=a+b%20c');
  const storage = open({ path: url });
  await refusal(storage.write([BUMP], {}), 'READ_ONLY');
  expect(await contents(storage)).toEqual(FILES);
});

test("sends none of the process's own PG variables", async () => {
  const place = await inTable(FILES);
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv('PGPASSWORD', place.password);
  vi.stubEnv('PGOPTIONS', '-c search_path=nowhere');
  const environment = { PGPASSWORD: place.password };
  const url = place.path.replace('credentials=test', 'user=postgres');
  await refusal(open({ path: url, environment }).list(), 'UNAVAILABLE', /asks for a password/);
  expect(await contents(open(place))).toEqual(FILES);
});

test("checks a certificate against the host's name, when told to", async () => {
  const tls = certificate(PINNED_HOST);
  const server = await startPostgres({ tls });
  onTestFinished(server.close);
  await query(
    server.url,
    "CREATE VIEW files AS SELECT 'tls.yml' AS name, ssl::text AS content FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
  );
  const over = (host, mode, CA) =>
    open({
      path: `${server.url.replace('127.0.0.1', host)}?table=files&sslmode=${mode}&credentials=test`,
      environment: credentials({ ORIGIN: `postgres://${host}:${server.port}`, CA }),
    });
  expect(await contents(over(PINNED_HOST, 'verify-full', tls.cert))).toEqual({ 'tls.yml': 'true' });
  expect(await contents(over('127.0.0.1', 'require'))).toEqual({ 'tls.yml': 'true' });
  const root = `sslrootcert=${directory({ 'ca.pem': tls.cert })}/ca.pem`;
  for (const mode of ['prefer', `verify-ca&${root}`, 'require&channel_binding=require'])
    expect(await contents(over('127.0.0.1', mode))).toEqual({ 'tls.yml': 'true' });
  await refusal(over('127.0.0.1', 'verify-ca', certificate(PINNED_HOST).cert).list(), 'UNAVAILABLE', /certificate/);
  await refusal(over(PINNED_HOST, 'verify-full').list(), 'UNAVAILABLE', /certificate/);
  await refusal(over('127.0.0.1', 'verify-full', tls.cert).list(), 'UNAVAILABLE', /certificate/);
});
