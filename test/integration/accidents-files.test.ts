import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { directory, writeFiles } from '../support/files.js';
import { serve } from '../support/server.js';
import { until } from '../support/wait.js';

const many = (count, text, folder = () => '') =>
  Object.fromEntries(Array.from({ length: count }, (_, i) => [`${folder(i)}d${i}.yml`, text]));
const codes = async (server) => (await server.problems()).map(({ code }) => code);
const run = promisify(execFile);

test('a storage that was emptied while the server was down is held, over a restart too, until accepted', async () => {
  const dir = directory(many(6, 'k: 1\n'));
  const first = await serve();
  await first.register('s', dir);
  const revision = await first.revision();
  await first.stop();
  for (const file of fs.readdirSync(dir)) fs.rmSync(`${dir}/${file}`);
  const second = await serve({ data: first.data });
  expect(await codes(second)).toEqual(['FILES_GONE']);
  await expect(second.set('mollydb://s/d0?key=k', 2)).rejects.toThrow(/UNAVAILABLE.*is held/);
  await second.stop('SIGKILL');

  writeFiles(dir, many(5, 'k: 2\n'));
  const third = await serve({ data: first.data });
  await third.register('s', dir);
  expect([await codes(third), await third.revision()]).toEqual([['FILES_GONE'], revision]);
  expect(await third.query('mutation{accept(storage:"s")}')).toEqual({ accept: revision + 1 });
  const values = [await third.value('mollydb://s/d0?key=k'), await third.value('mollydb://s/d5?key=k')];
  expect([await codes(third), values]).toEqual([[], ['2', undefined]]);
});

test('a checkout of 300 files, with new folders and deletions, is one revision', async () => {
  const dir = directory({ ...many(300, 'k: 1\n', (i) => `f${i % 7}/`), 'old/x.yml': 'k: 1\n' });
  const git = (...args) => run('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.com', ...args], { cwd: dir });
  const commit = (tag) =>
    git('add', '-A')
      .then(() => git('commit', '-m', tag))
      .then(() => git('tag', tag));
  await git('init');
  await commit('one');
  fs.rmSync(`${dir}/old`, { recursive: true });
  writeFiles(dir, { ...many(300, 'k: 2\n', (i) => `f${i % 7}/`), 'new/deep/x.yml': 'k: 2\n' });
  await commit('two');
  const server = await serve();
  await server.register('s', dir, { pollSeconds: 0 });
  for (const [tag, document, value] of [
    ['one', 'old/x', '1'],
    ['two', 'new/deep/x', '2'],
  ]) {
    const before = await server.revision();
    await git('checkout', tag);
    await until('a revision', async () => (await server.revision()) > before);
    expect(await server.value(`mollydb://s/${document}?key=k`)).toBe(value);
    expect(await server.refresh('s')).toBe(before + 1);
  }
});
