import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { directory, writeFiles } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { mollydb, serve } from '../support/server.js';
import { until } from '../support/wait.js';
import { startProxy } from '../tools/proxy.js';

const K = 'mollydb://s/a?key=k';
const codesOf = async (server) => (await server.problems()).map(({ code }) => code);
const hasProblems = (server, ...codes) =>
  until(`the problems ${codes}`, async () => `${await codesOf(server)}` === `${codes}`);

test('a skipped change is a problem, across restarts, until it is sent again', async () => {
  let status = 400;
  const target = await receiver({ answer: (_request, response) => response.writeHead(status).end() });
  const args = ['--storages', directory({ 's/a.yml': 'k: 0\n' })];
  const first = await serve({ args });
  const start = await first.revision();
  const { hook } = await first.createHook({ uri: target.url, path: K, sendCurrent: true });
  await target.bodies(1);
  const skipped = await first.set(K, 1);
  await target.bodies(2);
  status = 204;
  await first.set(K, 2);
  await target.bodies(3);
  await first.stop();

  const second = await serve({ args, data: first.data });
  const resume = (after) => second.query(`mutation{resumeHook(id:"${hook.id}",afterRevision:${after}){id}}`);
  const messages = async () => (await second.problems()).map(({ message }) => message).join();
  expect(await second.problems()).toMatchObject([{ code: 'HOOK_SKIPPED', storage: 's' }]);
  expect(await messages()).toMatch(new RegExp(`revisions ${start}, ${skipped}, .* 400\\..*--after ${start - 1}$`));
  await resume(start - 1);
  await until('the current values', async () => (await messages()).endsWith(`--after ${skipped - 1}`));
  await resume(skipped - 1);
  await hasProblems(second);
  expect((await target.bodies(6)).map(({ value }) => value)).toEqual([0, 1, 2, 2, 1, 2]);
});

test('after a restore no webhook-id is used for another value', async () => {
  const target = await receiver();
  const storages = directory({ 's/a.yml': 'k: 0\n' });
  const [backup, data] = ['backup.gz', 'data'].map((name) => path.join(directory(), name));
  const first = await serve({ args: ['--storages', storages] });
  await first.createHook({ uri: target.url, path: K });
  await mollydb(['backup', backup, '--data', first.data]);
  await first.set(K, 1);
  await target.bodies(1);
  await first.stop();
  writeFiles(storages, { 's/a.yml': 'k: 2\n' });
  await mollydb(['restore', backup, '--data', data]);
  await serve({ data });
  await target.bodies(2);
  const [before, after] = target.requests.map(({ headers }) => headers);
  expect(after['mollydb-revision']).toBe(before['mollydb-revision']);
  expect(after['webhook-id']).not.toBe(before['webhook-id']);
});

test('a broken hook file or tokens file is a problem for admins only, until it is mended', async () => {
  const tokens = '- {name: all, token: reader, read: ["mollydb://*"]}\n';
  const own = directory({ 'tokens.yml': tokens, 'hooks/bad.yml': 'uri: http://localhost:1\npath: nonsense\n' });
  const server = await serve({
    token: 'admin',
    args: ['--tokens', path.join(own, 'tokens.yml'), '--hooks', path.join(own, 'hooks')],
  });
  expect(await server.problems()).toMatchObject([
    { code: 'HOOK_FILE', storage: '', file: path.join(own, 'hooks/bad.yml'), line: 2 },
  ]);
  writeFiles(own, { 'tokens.yml': '- [\n' });
  await hasProblems(server, 'HOOK_FILE', 'TOKENS_FILE');
  expect(await server.query('{problems{code}}', {}, 'reader')).toEqual({ problems: [] });
  expect(await server.query('{problems(storage:"s"){code}}')).toEqual({ problems: [] });
  writeFiles(own, { 'tokens.yml': tokens });
  fs.rmSync(path.join(own, 'hooks/bad.yml'));
  await hasProblems(server);
});

test('--storages on a folder of files says why it serves nothing', async () => {
  const server = await serve({ args: ['--storages', directory({ 'a.yml': 'k: 0\n' })] });
  expect(await server.problems()).toMatchObject([{ severity: 'WARNING', code: 'LOOSE_FILES' }]);
  expect(server.log()).toContain('only its subfolders');
});

test('hooks go through --proxy, and the guard still judges their target', async () => {
  const [proxy, target] = [await startProxy('me:HUSH'), await receiver()];
  const storages = directory({ 's/a.yml': 'k: 0\n' });
  const server = await serve({ args: ['--storages', storages, '--proxy', proxy.url, '--allow-host', '127.0.0.1'] });
  await server.createHook({ uri: target.url, path: K, sendCurrent: true });
  await target.bodies(1);
  await server.stop();

  const args = ['--proxy', proxy.url, '--allow-host', 'receiver.test'];
  const narrowed = await serve({ data: server.data, args });
  await narrowed.set(K, 1);
  const attempt = await until(
    'a try',
    async () => (await narrowed.query('{hooks{attempts{error}}}')).hooks[0].attempts[0],
  );
  expect([attempt.error, proxy.asked]).toEqual([expect.stringContaining('not allowed'), [`127.0.0.1:${target.port}`]]);
  expect(server.log() + narrowed.log()).not.toContain('HUSH');
});

test("the config file's storages are registered with their options, from an empty data directory", async () => {
  const own = directory({
    'etc/mollydb.yml':
      'register:\n  s:\n    path: ../files\n    options: {sensitive: [k], pollSeconds: 0.5}\n  t: {path: ../more, readOnly: true}\n',
    'files/a.yml': 'k: 0\n',
    'more/b.yml': 'k: 0\n',
    'bad.yml': 'register:\n  s:\n    path: files\n    sensitve: [k]\n',
    'login.yml': 'register: {s: "git+https://me:HUSH@forge.test/r.git"}\n',
  });
  const config = (file) => ['--config', path.join(own, file)];
  const server = await serve({ args: ['--root', directory(), ...config('etc/mollydb.yml')] });
  expect(await server.query(`{storageList{name writable} property(path:"${K}"){sensitive}}`)).toEqual({
    storageList: [
      { name: 's', writable: true },
      { name: 't', writable: false },
    ],
    property: { sensitive: true },
  });
  expect((await mollydb(['serve', '--print-config', ...config('bad.yml')])).stderr).toContain('bad.yml:4:1: ');
  expect((await mollydb(['serve', '--print-config', ...config('login.yml')])).stdout).toContain('{"s":{"path":"***"');
});
