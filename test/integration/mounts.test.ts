import fs from 'node:fs';
import { expect, test } from 'vitest';
import { directory, readText, writeFiles } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { serve } from '../support/server.js';
import { until } from '../support/wait.js';

const K = 'mollydb://s/a?key=k';
/** Runs the server with mounts of its own, which go when it does. */
const mounting = (command) => ['unshare', '--map-root-user', '--mount', 'sh', '-ec', `${command}; exec "$@"`, 'sh'];

test('a read-only mount gives READ_ONLY, and is still watched', async () => {
  const dir = directory({ 'a.yml': 'k: 0\n' });
  const server = await serve({ prefix: mounting(`mount --bind -o ro ${dir} ${dir}`) });
  await server.register('s', dir);
  await expect(server.set(K, 1)).rejects.toThrow(/^READ_ONLY/);
  expect((await server.query('{storageList{writable}}')).storageList).toEqual([{ writable: false }]);
  writeFiles(dir, { 'a.yml': 'k: 2\n' });
  await server.serves(K, '2');
});

test('on a full disk reads go on and mutations say why; once there is room the server catches up untouched', async () => {
  const [dir, data] = [directory({ 'a.yml': 'k: 0\n' }), directory()];
  const server = await serve({ data, prefix: mounting(`mount -t tmpfs -o size=2m none ${data}`) });
  const target = await receiver();
  await server.register('s', dir);
  await server.createHook({ uri: target.url, path: K });
  const ballast = `/proc/${server.pid}/root${data}/ballast`;
  expect(() => fs.writeFileSync(ballast, Buffer.alloc(4 * 1024 * 1024))).toThrow('ENOSPC');

  // The journal's log is reused from its start, so this much more than it has held is needed to be refused for good.
  const large = 'x'.repeat(200_000);
  await expect(server.set(K, large)).rejects.toThrow(/^UNAVAILABLE: .*disk is full.*Nothing was changed/);
  expect(readText(dir, 'a.yml')).toBe('k: 0\n');
  writeFiles(dir, { 'a.yml': `k: 1\nlarge: ${large}\n` });
  await until('the log to say so', () => server.log().includes('Changes will be taken in once it can'));
  expect(await server.value(K)).toBe('0');

  fs.rmSync(ballast);
  await target.bodies(1);
  await server.set(K, 2);
  expect((await target.bodies(2)).map(({ value }) => value)).toEqual([1, 2]);
});
