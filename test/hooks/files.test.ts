import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { directory, writeFiles } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { serve } from '../support/server.js';
import { until } from '../support/wait.js';

test('files in --hooks declare hooks, which follow their files and keep their place', async () => {
  const target = await receiver();
  const declaration = (route) =>
    `uri: ${target.url}/${route}\npath: mollydb://s/a\nheaders:\n  x-key: \${env:HOOK_KEY}\n`;
  const storages = directory({ 's/a.yml': 'k: 0\n' });
  const hooks = directory({
    'one.yml': declaration('first'),
    'bad.yml': `uri: ${target.url}\npath: mollydb://s\nverb: FETCH\n`,
    'notes.txt': '[',
  });
  const options = { args: ['--storages', storages, '--hooks', hooks], env: { HOOK_KEY: 'hush' } };
  const first = await serve(options);
  expect(first.log()).toContain(`${path.join(hooks, 'bad.yml')}:3:1: `);
  expect((await first.query('{hooks{id}}')).hooks).toEqual([{ id: 'file:one.yml' }]);
  expect((await first.refusal('mutation{deleteHook(id:"file:one.yml")}')).code).toBe('READ_ONLY');
  await first.set('mollydb://s/a?key=k', 1);
  await target.bodies(1);

  writeFiles(hooks, { 'one.yml': 'uri: [\n' });
  await until('the broken file to be logged', () => first.log().includes('one.yml:2:1: '));
  await first.set('mollydb://s/a?key=k', 2);
  await target.bodies(2);
  await first.stop();

  writeFiles(hooks, { 'one.yml': declaration('second') });
  writeFiles(storages, { 's/a.yml': 'k: 3\n' });
  const second = await serve({ ...options, data: first.data });
  await target.bodies(3);
  expect(target.requests.map(({ url, body, headers }) => [url, body.value, headers['x-key']])).toEqual([
    ['/first', 1, 'hush'],
    ['/first', 2, 'hush'],
    ['/second', 3, 'hush'],
  ]);
  fs.rmSync(path.join(hooks, 'one.yml'));
  await until('the hook to go', async () => (await second.query('{hooks{id}}')).hooks.length === 0);
  expect(first.log() + second.log()).not.toContain('hush');
});
