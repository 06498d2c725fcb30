import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { directory } from '../support/files.js';
import { background } from '../support/process.js';
import { receiver } from '../support/receiver.js';
import { BIN, mollydb } from '../support/server.js';
import { sharedServer } from '../support/shared-server.js';
import { freePort, until } from '../support/wait.js';

const TOKEN = 'remote-test-token';
const server = sharedServer({ token: TOKEN });
const environment = () => ({ MOLLYDB_URL: server.url, MOLLYDB_TOKEN: TOKEN });
const run = (...args) => mollydb(args, { env: environment() });
async function output(...args) {
  const { code, stdout, stderr } = await run(...args);
  expect([code, stderr]).toEqual([0, '']);
  return stdout;
}

test('register, ls, get and export', async () => {
  const cwd = directory({
    'config/app.yml': 'v: 1.10\ndb: {host: "a\\e[2J\\nb"}\n',
    'config/app-prod.yml': 'v: 2\ndb: {host: h}\n',
    'config/bad.yml': '[',
  });
  const registered = await mollydb(['register', 'shop', 'config', '--read-only'], { env: environment(), cwd });
  expect(registered.stdout).toMatch(/^Registered shop, with 2 documents\.\nshop\/bad\.yml:1:\d+: /);
  const [storages, documents, properties, value, branch, exported] = await Promise.all([
    output('ls', '--json'),
    output('ls', 'shop'),
    output('ls', 'shop/app'),
    output('get', 'shop/app', 'v'),
    output('get', 'mollydb://shop/app-prod?key=db', '--json'),
    output('export', 'shop/app', '--profile', 'prod', '--format', 'env'),
  ]);
  expect(JSON.parse(storages)).toEqual([
    { name: 'shop', documents: 2, writable: false, path: path.join(cwd, 'config') },
  ]);
  expect(documents).toMatch(/^NAME +PROPERTIES +REVISION +STALE +FILE\napp +2 +\d+ +false +app\.yml\n/);
  expect(properties).toBe('KEY      TYPE    VALUE\nv        FLOAT   1.10\ndb.host  STRING  a\\u001b[2J\\nb\n');
  expect([value, branch, exported]).toEqual(['1.10\n', '{"host":"h"}\n', 'V=2\nDB_HOST=h\n']);
});

test('problems fails only on an error, and unregister leaves the files', async () => {
  const [warned, broken] = [await server.storage({ 'a.yml': 'k: 1\nk: 2\n' }), await server.storage({ 'b.yml': '[' })];
  const [warning, error] = await Promise.all([run('problems', warned.name), run('problems', broken.name, '--json')]);
  expect(warning).toMatchObject({ code: 0, stdout: expect.stringMatching(/^s\d+\/a\.yml:2:1: warning: [^\n]*\n$/) });
  expect([error.code, JSON.parse(error.stdout)]).toMatchObject([1, [{ code: 'SYNTAX', file: 'b.yml', line: 1 }]]);

  await output('unregister', broken.name);
  const again = await Promise.all([run('unregister', broken.name), run('problems', broken.name)]);
  expect([again.map(({ code }) => code), broken.read('b.yml')]).toEqual([[3, 3], '[']);
});

test('set, watch, history and rollback', async () => {
  const storage = await server.storage({ 'a.yml': 'k: 0\n' });
  const [target, first] = [`${storage.name}/a`, await server.revision()];
  const watching = background(process.execPath, [BIN, 'watch', target, 'k', '--json', '--after', `${first}`], {
    env: environment(),
  });
  expect(await output('set', target, 'k', '5', '--message', 'five')).toMatch(
    /^revision \d+ .* admin {2}five\n {2}updated .* 0 → 5\n$/,
  );
  const [dry] = await Promise.all([
    output('set', storage.path('a', 'k'), '6', '--dry-run'),
    output('set', target, 'v', '1.10'),
    output('set', target, 's', 'true', '--type', 'string'),
    output('set', target, 'j', '[1]', '--type', 'json'),
  ]);
  expect([dry, storage.read('a.yml').split('\n').sort()]).toEqual([
    expect.stringContaining('would change'),
    ['', '  - 1', 'j:', 'k: 5', 's: "true"', 'v: "1.10"'],
  ]);
  expect(JSON.parse(await output('history', target, 'k', '--json', '--limit', '1'))).toMatchObject([
    { number: first + 1, changes: [{ json: 5 }] },
  ]);
  await output('rollback', target, `${first}`);
  await until('both changes', () => watching.lines().length === 2);
  expect([storage.read('a.yml'), watching.lines().map((line) => JSON.parse(line).changes[0].json)]).toEqual([
    'k: 0\n',
    [5, 0],
  ]);
});

test('hooks are added, listed, paused, resumed and deleted', async () => {
  const storage = await server.storage({ 'a.yml': 'k: 0\n' });
  const target = await receiver();
  const { hook } = JSON.parse(
    await output(
      'hooks',
      'add',
      `${storage.name}/a`,
      target.url,
      '--send-current',
      '--header',
      'X-Team: blue',
      '--json',
    ),
  );
  await target.bodies(1);
  expect(target.requests[0].headers['x-team']).toBe('blue');
  await output('hooks', 'pause', hook.id);
  expect(await output('hooks')).toMatch(new RegExp(`^ID +STATE.*\n${hook.id} +PAUSED .* 204\n$`));
  expect(JSON.parse(await output('hooks', 'resume', hook.id, '--json')).state).toBe('ACTIVE');
  await output('hooks', 'delete', hook.id);
  expect((await server.query('{hooks{id}}')).hooks).toEqual([]);
});

test('each kind of failure has its exit code and a message', async () => {
  const { name } = await server.storage({ 'a.yml': 'k: ${mollydb://none/a?key=k}\n' });
  const results = await Promise.all([
    run('get', `${name}/a`, 'k'),
    run('get'),
    run('get', `${name}/a`, 'none'),
    run('set', `${name}/a`, 'k', '1', '--if-revision', '0'),
    run('ls', '--token', 'wrong'),
    run('ls', '--url', `http://127.0.0.1:${await freePort()}`),
  ]);
  expect(results.map(({ code, stderr }) => [code, /^(?:mollydb|error): \w.*\n$/.test(stderr)])).toEqual(
    [1, 2, 3, 4, 5, 6].map((code) => [code, true]),
  );
});

test("the man page has every command's help, each with an example", () => {
  const sections = fs
    .readFileSync(path.join(BIN, '../../mollydb.1'), 'utf8')
    .replaceAll('\\-', '-')
    .split('.SS mollydb ')
    .slice(1);
  const names = createProgram().commands.flatMap((command) => [
    command.name(),
    ...command.commands.map((inner) => `${command.name()} ${inner.name()}`),
  ]);
  expect(sections.map((section) => [section.split('\n')[0], section.includes('Example:')])).toEqual(
    names.map((name) => [name, true]),
  );
  expect(sections[0]).toMatch(/--port <n>[^-]*default:\s+9090,\s+env:\s+MOLLYDB_PORT/);
});
