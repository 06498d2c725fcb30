import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { sql } from 'drizzle-orm';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { openEngine } from '../../src/journal/open.js';
import { directory } from '../support/files.js';
import { until } from '../support/wait.js';
import { query, startPostgres } from './support/postgres.js';
import { certificate, need } from './support/programs.js';

const IS_ENCRYPTED = 'SELECT ssl::text FROM pg_stat_ssl WHERE pid = pg_backend_pid()';

/** Whether the journal's connections are encrypted, or the error. */
async function outcome(database) {
  try {
    const engine = await openEngine({ data: '', database });
    const { rows } = await engine.db.execute(sql.raw(IS_ENCRYPTED)).finally(() => engine.close());
    return rows[0].ssl;
  } catch (error) {
    return `${error.code}: ${error.message}`;
  }
}

const psql = (url, home) =>
  new Promise((resolve) => {
    const env = { PATH: process.env.PATH, HOME: home };
    execFile(need('psql', 'postgresql'), ['-XAtwc', IS_ENCRYPTED, url], { env }, (error, stdout) =>
      resolve(error ? 'refused' : stdout.trim()),
    );
  });

let plain;
beforeAll(async () => {
  plain = await startPostgres();
});
afterAll(() => plain.close());

test('a URL connects as psql does, with a private certificate and with none', async () => {
  const tls = certificate('localhost');
  const secure = await startPostgres({ tls });
  onTestFinished(secure.close);
  const home = directory({ 'ca.pem': tls.cert, 'other.pem': certificate('localhost').cert });
  vi.stubEnv('HOME', home);
  onTestFinished(() => vi.unstubAllEnvs());
  const [ca, other, none] = ['ca', 'other', 'none'].map((name) => `sslrootcert=${path.join(home, `${name}.pem`)}`);

  const [{ hba_file: hba }] = await query(secure.url, 'SHOW hba_file');
  const lines = ['hostssl all clear all password', 'host all trusted all trust', 'hostssl all only_tls all trust'];
  lines.push('hostnossl all only_plain all trust', 'host all postgres all scram-sha-256');
  fs.writeFileSync(hba, lines.join('\n'));
  for (const role of ['clear', 'trusted', 'only_tls', 'only_plain'])
    await query(secure.url, `CREATE ROLE ${role} SUPERUSER LOGIN PASSWORD 'secret'`);
  await query(secure.url, 'SELECT pg_reload_conf()');
  const as = (role) => secure.url.replace(/\/\/.*@/, `//${role}:secret@`);
  await until('the new rules', async () => (await psql(as('only_plain'), home)) === 'false');

  const named = secure.url.replace('127.0.0.1', 'localhost');
  for (const [url, parameters, expected] of [
    [secure.url, '', 'true'],
    [secure.url, 'sslmode=disable', 'false'],
    [secure.url, 'sslmode=allow', 'false'],
    [secure.url, 'sslmode=require', 'true'],
    [secure.url, 'sslmode=require&channel_binding=require', 'true'],
    [secure.url, `sslmode=require&${other}`, 'refused'],
    [secure.url, `sslmode=prefer&${other}`, 'false'],
    [secure.url, `sslmode=verify-ca&${ca}`, 'true'],
    [secure.url, `sslmode=verify-ca&${other}`, 'refused'],
    [secure.url, `sslmode=verify-ca&${none}`, 'refused'],
    [secure.url, 'sslmode=verify-ca', 'refused'],
    [secure.url, `sslmode=verify-full&${ca}`, 'refused'],
    [named, `sslmode=verify-full&${ca}`, 'true'],
    [named, 'sslmode=verify-full', 'refused'],
    [named, 'sslrootcert=system&sslmode=verify-ca', 'refused'],
    [named, 'sslmode=required', 'refused'],
    [as('only_tls'), 'sslmode=allow', 'true'],
    [as('only_plain'), 'sslmode=prefer', 'false'],
    [as('clear'), 'channel_binding=prefer', 'true'],
    [as('clear'), 'channel_binding=require', 'refused'],
    [as('trusted'), 'channel_binding=require', 'refused'],
    [plain.url, 'sslmode=prefer', 'false'],
    [plain.url, 'sslmode=require', 'refused'],
    [plain.url, 'channel_binding=require', 'refused'],
  ]) {
    const whole = `${url}?${parameters}`;
    const ours = (await outcome(whole)).replace(/^BAD_INPUT.*/, 'refused');
    expect([ours, await psql(whole, home)], whole).toEqual([expected, expected]);
  }

  vi.stubEnv('PGSSLMODE', 'verify-full');
  expect(await outcome(named)).toMatch(/^BAD_INPUT.*certificate/);
  fs.mkdirSync(path.join(home, '.postgresql'));
  fs.writeFileSync(path.join(home, '.postgresql/root.crt'), tls.cert);
  expect(await outcome(named)).toBe('true');
});

test('a database that is not UTF-8 is refused, and left empty', async () => {
  await query(plain.url, "CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0");
  const url = plain.url.replace(/postgres$/, 'latin');
  expect(await outcome(url)).toMatch(/^BAD_INPUT.*LATIN1.*UTF-8/);
  expect(await query(url, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")).toEqual([]);
});
