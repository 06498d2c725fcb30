import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { directory, readText, writeFiles } from '../support/files.js';
import { inGitOverFile, inGitOverHttp } from './support/places.js';
import { need } from './support/programs.js';
import { contents, edit, open, refusal, unreadablePaths } from './support/storage.js';

const FILES = { 'api.yml': 'port: 1\n' };
const BUMP = [edit('api.yml', 'port: 1\n', 'port: 2\n')];

const at = (place, fragment) => open({ ...place, path: `${place.path}#${fragment}` });
const cached = ({ cacheDirectory }) => fs.readdirSync(cacheDirectory, { recursive: true }).sort();
const cacheOf = ({ cacheDirectory }) => path.join(cacheDirectory, fs.readdirSync(cacheDirectory)[0]);

/** An environment whose `git` is a script; `$GIT` in it is the real one. */
function withGit(script) {
  const bin = directory();
  fs.writeFileSync(path.join(bin, 'git'), `#!/bin/sh\nGIT=${need('git', 'git')}\n${script}\n`, { mode: 0o755 });
  return { PATH: `${bin}:${process.env.PATH}` };
}

describe('refs', () => {
  test("a listing has the commit's author and message, and blob ids for stamps", async () => {
    const place = await inGitOverFile(FILES);
    place.change({ 'api.yml': 'port: 2\n' }, 'Move the port\n\nThe old one is taken.');
    expect(await open(place).list()).toMatchObject({
      author: 'deploy-bot',
      message: 'Move the port\n\nThe old one is taken.',
      readOnly: false,
      files: new Map([['api.yml', { stamp: place.repository.git('rev-parse', 'HEAD:api.yml') }]]),
    });
  });

  test('follows a forced push, and a new default branch', async () => {
    const place = await inGitOverFile(FILES);
    place.change({ 'api.yml': 'port: 2\n' });
    const storage = open(place);
    await storage.list();
    place.repository.git('reset', '--hard', 'HEAD~');
    expect(await contents(storage)).toEqual(FILES);
    place.repository.git('switch', '--orphan', 'fresh/start');
    place.change({ 'new.yml': 'a: 1\n' });
    await storage.write([edit('new.yml', 'a: 1\n', 'a: 2\n')], {});
    expect(await contents(storage)).toEqual({ 'new.yml': 'a: 2\n' });
    expect(await contents(at(place, 'trunk'))).toEqual(FILES);
  });

  test.each([[[]], [['--annotate', '--message=Release']]])(
    'reads a tag made with %j, and never writes to it',
    async (options) => {
      const place = await inGitOverFile(FILES);
      place.repository.git('tag', ...options, 'v1');
      place.change({ 'api.yml': 'port: 3\n' }, 'Later');
      const storage = at(place, 'v1');
      expect(await storage.list()).toMatchObject({ message: 'Add the files', readOnly: true });
      expect(await contents(storage)).toEqual(FILES);
      await refusal(storage.write(BUMP, {}), 'READ_ONLY');
      place.repository.git('tag', '--force', ...options, 'v1');
      expect(await contents(storage)).toEqual({ 'api.yml': 'port: 3\n' });
    },
  );

  test('prefers a branch to a tag of the same name, unless the name is given in full', async () => {
    const place = await inGitOverFile(FILES);
    place.repository.git('tag', 'trunk');
    place.change({ 'api.yml': 'port: 2\n' });
    expect(await contents(at(place, 'trunk'))).toEqual({ 'api.yml': 'port: 2\n' });
    expect(await contents(at(place, 'refs/tags/trunk'))).toEqual(FILES);
  });

  test('a missing ref, folder or first commit is NOT_FOUND, not an empty storage', async () => {
    const place = await inGitOverFile({ 'eu west/api.yml': 'port: 1\n', 'top.yml': '' });
    await refusal(at(place, 'main').list(), 'NOT_FOUND', /"main"/);
    await refusal(at(place, ':top.yml').list(), 'NOT_FOUND');
    await refusal(open(await inGitOverFile(undefined)).list(), 'NOT_FOUND', /no commit/);
    const storage = at(place, 'trunk:eu west/');
    expect(await contents(storage)).toEqual(FILES);
    await storage.write(BUMP, {});
    expect(`${place.bytes('eu west/api.yml')}`).toBe('port: 2\n');
    place.change({ 'eu west': null });
    await refusal(storage.list(), 'NOT_FOUND', /eu west/);
  });

  test.each(['', 'trunk', 'v1', 'refs/pull/7/head'])('a poll of #%s does not download the other refs', async (ref) => {
    const place = await inGitOverHttp(FILES);
    const { git, bare } = place.repository;
    git('tag', 'v1');
    const id = git('rev-parse', 'HEAD');
    writeFiles(bare, { 'packed-refs': Array.from({ length: 2000 }, (_, n) => `${id} refs/pull/${n}/head\n`).join('') });
    const storage = at(place, ref);
    await storage.list();
    place.gate.bytesServed = 0;
    expect(await contents(storage)).toEqual(FILES);
    expect(place.gate.bytesServed).toBeLessThan(5000);
  });

  test('works with SHA-256 object names', async () => {
    const storage = open(await inGitOverFile(FILES, { format: 'sha256' }));
    await storage.write(BUMP, {});
    expect(await contents(storage)).toEqual({ 'api.yml': 'port: 2\n' });
  });
});

describe('links', () => {
  test('are followed within the repository only', async () => {
    const outside = path.join(directory({ 'secret.yml': 'a: 1\n' }), 'secret.yml');
    const place = await inGitOverFile({
      'shared/db.yml': 'host: a\n',
      'app/db.yml': { linkTo: '../shared/db.yml' },
      'app/all': { linkTo: '../shared' },
      'app/dangling.yml': { linkTo: 'nothing.yml' },
      'app/absolute.yml': { linkTo: outside },
      'app/above.yml': { linkTo: '../../secret.yml' },
      'app/loop.yml': { linkTo: 'loop.yml' },
      'app/self': { linkTo: '.' },
    });
    const storage = at(place, ':app');
    expect(await contents(storage)).toEqual({ 'db.yml': 'host: a\n', 'all/db.yml': 'host: a\n' });
    expect(await unreadablePaths(storage)).toEqual(['above.yml', 'absolute.yml', 'loop.yml', 'self']);
  });

  test('stay when written through, and go alone when deleted', async () => {
    const place = await inGitOverFile({ ...FILES, 'link.yml': { linkTo: 'api.yml' } });
    const storage = open(place);
    await refusal(storage.write([...BUMP, edit('link.yml', 'port: 1\n', 'port: 3\n')], {}), 'BAD_INPUT');
    await storage.write([edit('link.yml', 'port: 1\n', 'port: 2\n')], {});
    expect(await contents(storage)).toEqual({ 'api.yml': 'port: 2\n', 'link.yml': 'port: 2\n' });
    await storage.write([edit('link.yml', 'port: 2\n', null)], {});
    expect(await contents(storage)).toEqual({ 'api.yml': 'port: 2\n' });
  });
});

describe('a write', () => {
  test('is one commit by its author, which keeps modes and history', async () => {
    const place = await inGitOverFile({ ...FILES, 'notes.txt': 'kept' });
    const { git } = place.repository;
    git('update-index', '--chmod=+x', 'api.yml');
    git('commit', '--message=Make it executable');
    await open(place).write([...BUMP, edit('new.yml', null, '')], { author: 'ci <x>\nbot', message: '--amend\ndone' });
    expect(git('log', '-1', '--format=%an|%cn|%B')).toBe('ci  x  bot|mollydb|--amend\ndone');
    expect(git('rev-list', '--count', 'HEAD')).toBe('3');
    expect(git('ls-tree', '--format=%(objectmode) %(path)', 'HEAD')).toBe(
      '100755 api.yml\n100644 new.yml\n100644 notes.txt',
    );
    git('fsck', '--strict');
  });

  test('has no raw control character in its message', async () => {
    const place = await inGitOverFile(FILES);
    const message = () => place.repository.git('log', '-1', '--format=%B');
    await open(place).write([edit('a\x1b[2J\nb.yml', null, '')], {});
    expect(message()).toBe('Update a\\u001b[2J\\nb.yml');
    await open(place).write(BUMP, { message: 'Raise\x07 it\n\nbecause\rof load' });
    expect(message()).toBe('Raise\\u0007 it\n\nbecause\\u000dof load');
  });

  test('never replaces a folder with a file, or a file with a folder', async () => {
    const storage = open(await inGitOverFile({ ...FILES, 'folder.yml/a.yml': '' }));
    await refusal(storage.write([edit('folder.yml', null, '')], {}), 'CONFLICT');
    await refusal(storage.write([edit('api.yml/a.yml', null, '')], {}), 'CONFLICT');
    await refusal(storage.write([edit('b.yml', null, ''), edit('b.yml/a.yml', null, '')], {}), 'BAD_INPUT');
  });

  test('that the remote rejects is CONFLICT, and leaves nothing behind', async () => {
    const place = await inGitOverHttp(FILES);
    const storage = open(place);
    await storage.list();
    const before = cached(storage);
    place.repository.hook('pre-receive', 'echo "The branch is protected" >&2; exit 1');
    await refusal(storage.write(BUMP, {}), 'CONFLICT', /The branch is protected/);
    expect(cached(storage)).toEqual(before);
    place.repository.hook('pre-receive', 'exit 0');
    await storage.write([edit('new.yml', null, '')], {});
    expect(await contents(storage)).toEqual({ ...FILES, 'new.yml': '' });
  });

  test.each([
    ['moves on', ({ commit }) => commit({ 'other.yml': '' })],
    ['is wound back', ({ git }) => git('reset', '--hard', 'HEAD~')],
  ])('is CONFLICT when the branch %s just before the push', async (_, interfere) => {
    const place = await inGitOverHttp(FILES);
    place.change({ 'second.yml': '' });
    place.forge.intercept = ({ url }) => void (url.endsWith('service=git-receive-pack') && interfere(place.repository));
    await refusal(open(place).write(BUMP, {}), 'CONFLICT', /just moved/);
    expect(`${place.bytes('api.yml')}`).toBe('port: 1\n');
  });

  test('is READ_ONLY for a login that may only fetch', async () => {
    const place = await inGitOverHttp(FILES);
    place.forge.intercept = ({ url }, response) => url.includes('git-receive-pack') && response.writeHead(403).end();
    await refusal(open(place).write(BUMP, {}), 'READ_ONLY');
  });

  test('runs no hook of a local repository', async () => {
    const place = await inGitOverFile(FILES);
    const mark = path.join(directory(), 'ran');
    place.repository.hook('pre-receive', `touch ${mark}`);
    await open(place).write(BUMP, {});
    expect(fs.existsSync(mark)).toBe(false);
  });
});

describe('the cache', () => {
  test.each([
    ['stale locks', (cache) => writeFiles(cache, { 'shallow.lock': '', 'refs/mollydb/listing.lock': '' })],
    ['a broken HEAD', (cache) => writeFiles(cache, { HEAD: '' })],
    ['lost objects', (cache) => fs.rmSync(path.join(cache, 'objects/pack'), { recursive: true })],
    ['being removed', (cache) => fs.rmSync(path.dirname(cache), { recursive: true })],
  ])('recovers from %s', async (_, damage) => {
    const place = await inGitOverFile(FILES);
    const storage = open(place);
    await storage.list();
    damage(cacheOf(storage));
    place.change({ 'new.yml': '' });
    expect(await contents(storage)).toEqual({ ...FILES, 'new.yml': '' });
    expect(fs.readdirSync(storage.cacheDirectory)).toHaveLength(1);
  });

  test('recovers from damage that only a read finds', async () => {
    const storage = open(await inGitOverFile(FILES));
    await storage.list();
    fs.rmSync(path.join(cacheOf(storage), 'objects/pack'), { recursive: true });
    await refusal(storage.read('api.yml'), 'UNAVAILABLE', /cache/);
    expect(await contents(storage)).toEqual(FILES);
  });

  test('clears what a killed server left, and is gone once closed', async () => {
    const cacheDirectory = directory({ 'git-killed/shallow.lock': '', 'git-killed/key0': '' });
    const storage = open(await inGitOverFile(FILES), { cacheDirectory });
    expect(await contents(storage)).toEqual(FILES);
    await storage.close();
    expect(cached(storage)).toEqual([]);
  });

  test('does not keep every head that it has fetched', async () => {
    const place = await inGitOverFile(FILES);
    const storage = open(place);
    for (let port = 0; port < 60; port++) {
      place.change({ 'api.yml': `port: ${port}\n` });
      expect(await contents(storage)).toEqual({ 'api.yml': `port: ${port}\n` });
    }
    const objects = place.repository.git(
      `--git-dir=${cacheOf(storage)}`,
      'cat-file',
      '--batch-all-objects',
      '--batch-check',
    );
    expect(objects.match(/commit/g).length).toBeLessThan(20);
  });

  test('reads thousands of files with a handful of processes, and polls with two', async () => {
    const files = Object.fromEntries(Array.from({ length: 2000 }, (_, n) => [`${n % 40}/${n}.yml`, `n: ${n}\n`]));
    const log = directory();
    const place = await inGitOverHttp(files);
    const logging = withGit(`echo "$1" >> ${log}/runs; exec $GIT "$@"`);
    const storage = open({ ...place, environment: { ...place.environment, ...logging } });
    for (const file of (await storage.list()).files.keys()) expect(`${await storage.read(file)}`).toBe(files[file]);
    const runs = readText(log, 'runs');
    expect(runs.split('\n').length).toBeLessThan(15);
    expect((await storage.list()).files.size).toBe(2000);
    expect(readText(log, 'runs')).toBe(`${runs}fetch\nrev-parse\n`);
  });
});

test('says when git is missing or too old', async () => {
  const place = await inGitOverFile(FILES);
  await refusal(open({ ...place, environment: { PATH: directory() } }).list(), 'UNAVAILABLE', /installed/);
  await refusal(open({ ...place, environment: withGit('echo git version 2.36.9') }).list(), 'UNAVAILABLE', /2\.37/);
});
