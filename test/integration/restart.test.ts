import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { directory, readText, writeFiles } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { mollydb, serve } from '../support/server.js';
import { freePort, until } from '../support/wait.js';

const EVERYTHING =
  '{revision problems{code file line} hooks{id uri path state} storageList{name path documents{name stale revision content properties{path raw value type tag line sensitive referencedBy}}}}';

test('Durable: storages, hooks, last good versions and history survive kill -9, from another working directory too', async () => {
  const cwd = directory({
    'config/a.yml': 'k: 1.10\n"x.y": {0: !Ref z}\ns: !sensitive p\n---\nspring.profiles: dev\nk: 2\n',
    'config/b.yml': 'r: ${s.a.k}\n',
    'config/c.yml': 'good: 1\n',
  });
  const first = await serve({ cwd });
  await first.register('s', 'config');
  await first.createHook({ uri: (await receiver()).url, path: 'mollydb://none' });
  writeFiles(cwd, { 'config/c.yml': 'good: [\n' });
  await first.refresh('s');
  await first.set('mollydb://s/a?key=k', 3);
  const before = await first.query(EVERYTHING);
  expect(before.storageList[0].documents.map(({ name, stale, revision }) => [name, stale, revision])).toEqual([
    ['a', false, 2],
    ['a@dev', false, 2],
    ['b', false, 2],
    ['c', true, 1],
  ]);
  await first.stop('SIGKILL');

  const second = await serve({ data: first.data });
  expect(await second.query(EVERYTHING)).toEqual(before);
  expect((await second.query('{property(path:"mollydb://s/b?key=r",atRevision:1){value}}')).property.value).toBe(
    '1.10',
  );
  expect(fs.statSync(first.data).mode & 0o777).toBe(0o700);
});

test('Ordered and complete: a receiver gets what it missed, then the edits made while the server was down, and nothing twice after a clean stop', async () => {
  const dir = directory({ 'a.yml': 'k: 0\ne: ${env:STAGE}\n', 'b.yml': 'gone: 1\n' });
  const port = await freePort();
  const options = (stage) => ({ args: ['--allow-env', 'STAGE'], env: { STAGE: stage } });
  const first = await serve(options('blue'));
  await first.register('s', dir);
  await first.createHook({ uri: `http://127.0.0.1:${port}`, path: 'mollydb://s' });
  for (const value of [1, 2]) await first.set('mollydb://s/a?key=k', value);
  expect(await first.stop()).toBe(0);

  writeFiles(dir, { 'a.yml': 'k: 3\ne: ${env:STAGE}\n' });
  fs.rmSync(path.join(dir, 'b.yml'));
  const hook = await receiver({ port });
  const second = await serve({ data: first.data, ...options('green') });
  expect(await second.value('mollydb://s/a?key=k')).toBe('3');
  const told = [
    ['k', 1],
    ['k', 2],
    ['e', 'green'],
    ['k', 3],
    ['gone', null],
  ];
  expect((await hook.bodies(5)).map(({ key, value }) => [key, value])).toEqual(told);
  expect(await second.stop()).toBe(0);

  const third = await serve({ data: first.data, ...options('green') });
  await third.set('mollydb://s/a?key=k', 4);
  expect((await hook.bodies(6)).map(({ key, value }) => [key, value])).toEqual([...told, ['k', 4]]);
});

test('All or nothing: a write that was cut short is finished, and a half-written neighbour is not believed with it', async () => {
  const dir = directory({ 'a.yml': 'k: 0\n', 'b.yml': 'k: 0\n', 'c.yml': 'k: 0\n' });
  const env = {
    NODE_OPTIONS: `--import ${new URL('../faults/die-at-rename.mjs', import.meta.url)}`,
    DIE_IN_WRITE: '1',
    DIE_AT_RENAME: '2',
  };
  const first = await serve({ env });
  await first.register('s', dir);
  const edits = ['a', 'b'].map((name) => ({ set: { path: `mollydb://s/${name}?key=k`, value: 1 } }));
  await expect(
    first.send('mutation($edits:[Edit!]!){apply(edits:$edits,message:"both"){number}}', { edits }),
  ).rejects.toThrow();
  expect([readText(dir, 'a.yml'), readText(dir, 'b.yml')]).toEqual(['k: 1\n', 'k: 0\n']);
  writeFiles(dir, { 'c.yml': '' });

  const { history } = await (await serve({ data: first.data })).query('{history(first:2){message changes{value}}}');
  expect(history).toEqual([
    { message: null, changes: [{ value: null }] },
    { message: 'both', changes: [{ value: '1' }, { value: '1' }] },
  ]);
  expect(fs.readdirSync(dir)).toEqual(['a.yml', 'b.yml', 'c.yml']);
});

test('a data directory that is in use, newer or damaged is refused and left untouched', async () => {
  const server = await serve();
  const { data } = server;
  await server.register('s', directory({ 'a.yml': 'k: 1\n' }));
  const start = () => mollydb(['serve', '--port', '0', '--data', data]);
  expect(await start()).toMatchObject({ code: 6, stderr: expect.stringContaining('Another mollydb server is using') });
  await server.stop();

  const file = path.join(data, 'journal.db');
  const good = fs.readFileSync(file);
  const contents = () =>
    Object.fromEntries(fs.readdirSync(data).map((name) => [name, fs.readFileSync(path.join(data, name), 'base64')]));
  const USER_VERSION_OFFSET = 60;
  const newer = Buffer.from(good);
  newer.writeUInt32BE(99, USER_VERSION_OFFSET);
  for (const [bytes, message] of [
    [newer, 'written by a newer mollydb (format 99'],
    [Buffer.from(good).fill(0xee, 4096 * 2, 4096 * 5), 'is damaged'],
    [Buffer.alloc(0), 'is damaged'],
  ]) {
    fs.writeFileSync(file, bytes);
    const before = contents();
    const { code, stderr } = await start();
    expect([code === 0, stderr]).toEqual([false, expect.stringContaining(message)]);
    expect(contents()).toEqual(before);
  }
});

test('when the journal is full, reads go on, mutations say why, and the server catches up by itself', async () => {
  const dir = directory({ 'a.yml': 'k: 0\n', 'b.yml': 'k: 0\n' });
  // A limit on the size of files stands in for a full disk. The sample below is the only thing that outgrows it.
  const server = await serve({ prefix: ['sh', '-c', 'ulimit -f 2048; exec "$@"', 'sh'] });
  const hook = await receiver();
  await server.register('s', dir);
  await server.createHook({ uri: hook.url, path: 'mollydb://s?key=k' });
  const large = 'x'.repeat(900_000);

  const refusal = await server.refusal('mutation($v:JSON){setProperty(path:"mollydb://s/a?key=k",value:$v){number}}', {
    v: large,
  });
  expect(refusal).toEqual({
    code: 'UNAVAILABLE',
    message: expect.stringMatching(/journal can't be written: .*Nothing was changed/),
  });
  expect(readText(dir, 'a.yml')).toBe('k: 0\n');

  writeFiles(dir, { 'b.yml': `k: 1\nlarge: ${large}\n` });
  await until('the log to say so', () => server.log().includes('Changes will be taken in once it can'));
  expect(await server.value('mollydb://s/b?key=k')).toBe('0');
  writeFiles(dir, { 'b.yml': 'k: 1\n' });
  expect(await hook.bodies(1)).toEqual([{ path: 'mollydb://s/b?key=k', key: 'k', value: 1 }]);
});
