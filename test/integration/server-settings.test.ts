import path from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { directory, writeFiles } from '../support/files.js';
import { mollydb, serve } from '../support/server.js';

test('a setting comes from its flag, else its variable, else its _FILE, else the config file, else its default', async () => {
  const cwd = directory({
    'etc/mollydb.yml':
      'port: 4\nkeep-days: 4\nmax-nesting: 4\nmax-query-depth: 4\nroot: [../data]\ntoken: 12345678901234567890\n',
    three: '3\n',
  });
  const env = {
    MOLLYDB_PORT: '2',
    MOLLYDB_KEEP_DAYS: '2',
    MOLLYDB_KEEP_DAYS_FILE: 'three',
    MOLLYDB_MAX_NESTING_FILE: 'three',
    MOLLYDB_ALLOW_ENV: 'A, B_*',
  };
  const { stdout } = await mollydb(
    ['serve', '--print-config', '--port', '1', '--no-auth', '--config', 'etc/mollydb.yml'],
    { cwd, env },
  );
  expect(parse(stdout)).toMatchObject({
    port: 1,
    'keep-days': 2,
    'max-nesting': 3,
    'max-query-depth': 4,
    host: '127.0.0.1',
    root: [path.join(cwd, 'data')],
    'allow-env': ['A', 'B_*'],
    'no-auth': true,
    token: '***',
    database: null,
  });

  writeFiles(cwd, { 'printed.yml': stdout });
  expect((await mollydb(['serve', '--print-config', '--config', 'printed.yml'], { cwd })).stdout).toBe(stdout);
  expect((await mollydb(['serve', '--config', 'printed.yml'], { cwd })).stderr).toContain('Give the real one');
});

test.each([
  [['--port', 'http'], {}, '--port must be a whole number from 0 to 65535'],
  [[], { MOLLYDB_NO_AUTH: 'maybe' }, 'MOLLYDB_NO_AUTH must be true or false'],
  [[], { MOLLYDB_TOKEN_FILE: 'none' }, "none, named by MOLLYDB_TOKEN_FILE, can't be read"],
  [['--config', 'bad.yml'], {}, 'bad.yml:2:1: "prot" is not a setting'],
])('%j with %j is refused', async (args, env, message) => {
  const { code, stderr } = await mollydb(['serve', '--print-config', ...args], {
    env,
    cwd: directory({ 'bad.yml': 'host: localhost\nprot: 1\n' }),
  });
  expect([code === 0, stderr]).toEqual([false, expect.stringContaining(message)]);
});

test('the server registers --storages, logs JSON when piped, names a port in use, and stops cleanly on SIGTERM', async () => {
  const storages = directory({ 'db/a.yml': 'k: 1\n', '.git/b.yml': '', 'bad name/c.yml': '', 'loose.yml': '' });
  const server = await serve({ args: ['--root', directory(), '--storages', storages] });
  expect((await server.query('{storageList{name len}}')).storageList).toEqual([{ name: 'db', len: 1 }]);
  expect(
    await Promise.all(['healthz', 'readyz'].map(async (route) => (await fetch(`${server.url}/${route}`)).status)),
  ).toEqual([200, 200]);
  expect((await mollydb(['serve', '--port', `${server.port}`, '--data', directory()])).stderr).toContain(
    'Choose another with --port',
  );
  expect(await server.stop()).toBe(0);
  const logged = server
    .log()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(logged).toContainEqual(expect.objectContaining({ level: 'error', storage: 'bad name' }));
  expect(logged.at(-1)).toMatchObject({ level: 'info', msg: 'stopping' });
});
