import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { directory, writeFiles } from '../support/files.js';
import { sharedServer } from '../support/shared-server.js';
import { until } from '../support/wait.js';

const server = sharedServer();
// Nothing here may be found by the periodic rescan, unless a test turns it on.
const NO_POLLING = { pollSeconds: 0 };
const [OLD, NEW] = ['k: old\nother: 1\n', 'k: new\nother: 1\n'];

/** Every revision of a storage after its first, oldest first, each as "document key=value" lines. */
async function laterRevisions({ name }) {
  const { history } = await server.query('query($path:String){history(path:$path){changes{path value}}}', {
    path: `mollydb://${name}`,
  });
  return history
    .reverse()
    .slice(1)
    .map(({ changes }) =>
      changes.map((change) => `${change.path.split('/').at(-1).replace('?key=', ' ')}=${change.value}`),
    );
}

/** The save is seen as one change, and so is a plain save after it: the file is still watched. */
async function expectOneChange(storage, file = path.join(storage.dir, 'a.yml')) {
  await server.serves(storage.path('a', 'k'), 'new');
  fs.writeFileSync(file, NEW.replace('new', 'next'));
  await server.serves(storage.path('a', 'k'), 'next');
  await server.refresh(storage.name);
  expect(await laterRevisions(storage)).toEqual([['a k=new'], ['a k=next']]);
  expect(await storage.problems()).toEqual([]);
}

/** Resolves once the server has looked at all that was done to the storage so far, without waiting out a suspect file. */
async function seen(storage) {
  const marker = String(Math.random());
  await until('a later save to be served', async () => {
    storage.write({ 'marker.yml': `k: "${marker}"\n` });
    return (await server.value(storage.path('marker', 'k'))) === marker;
  });
}

describe('each way of saving', () => {
  test.each([
    ['in place', (file) => fs.writeFileSync(file, NEW)],
    [
      'rename over',
      (file) => {
        fs.writeFileSync(`${file}.tmp`, NEW);
        fs.renameSync(`${file}.tmp`, file);
      },
    ],
    [
      'backup, then write',
      (file) => {
        fs.renameSync(file, `${file}~`);
        fs.writeFileSync(file, NEW);
        fs.rmSync(`${file}~`);
      },
    ],
    [
      'as rsync does: a hidden file with the same size and time, renamed over',
      (file) => {
        const hidden = path.join(path.dirname(file), '.a.yml.Xy12Zq');
        const { atime, mtime } = fs.statSync(file);
        fs.writeFileSync(hidden, NEW);
        fs.utimesSync(hidden, atime, mtime);
        fs.renameSync(hidden, file);
      },
    ],
  ])('%s', async (_way, save) => {
    const storage = await server.storage({ 'a.yml': OLD }, NO_POLLING);
    save(path.join(storage.dir, 'a.yml'));
    await expectOneChange(storage);
  });

  test('git checkout', async () => {
    const dir = directory({ 'a.yml': NEW });
    const git = (...args) =>
      execFileSync(
        'git',
        ['-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false', ...args],
        { cwd: dir, stdio: 'pipe' },
      );
    for (const args of [['init'], ['add', '.'], ['commit', '-m', 'new'], ['branch', 'next']]) git(...args);
    writeFiles(dir, { 'a.yml': OLD });
    git('commit', '-am', 'old');
    const storage = await server.storage({}, NO_POLLING, dir);
    git('checkout', 'next');
    await expectOneChange(storage);
  });

  test.each([
    ['moved away', (dir) => fs.renameSync(dir, `${dir}.old`)],
    ['deleted', (dir) => fs.rmSync(dir, { recursive: true })],
  ])('a directory that is %s and replaced', async (_way, remove) => {
    const parent = directory({ 'live/a.yml': OLD, 'next/a.yml': NEW });
    const storage = await server.storage({}, NO_POLLING, path.join(parent, 'live'));
    remove(storage.dir);
    fs.renameSync(path.join(parent, 'next'), storage.dir);
    await expectOneChange(storage);
  });

  test.each(['', 'config'])('a re-linked directory, with the storage at "current/%s"', async (inner) => {
    const parent = directory({ [path.join('v1', inner, 'a.yml')]: OLD, [path.join('v2', inner, 'a.yml')]: NEW });
    fs.symlinkSync('v1', path.join(parent, 'current'));
    const storage = await server.storage({}, NO_POLLING, path.join(parent, 'current', inner));
    fs.symlinkSync('v2', path.join(parent, 'link'));
    fs.renameSync(path.join(parent, 'link'), path.join(parent, 'current'));
    await expectOneChange(storage);
  });

  test('the target of a linked file', async () => {
    const [dir, elsewhere] = [directory(), directory({ 'real.txt': OLD })];
    fs.symlinkSync(path.join(elsewhere, 'real.txt'), path.join(dir, 'a.yml'));
    const storage = await server.storage({}, NO_POLLING, dir);
    writeFiles(elsewhere, { 'real.txt': NEW });
    await expectOneChange(storage, path.join(elsewhere, 'real.txt'));
  });

  test('a Kubernetes ..data swap is one revision, even when a file loses a key and another is removed', async () => {
    const dir = directory({ '..1/a.yml': OLD, '..1/b.yml': OLD, '..1/c.yml': 'k: old\n' });
    const at = (name) => path.join(dir, name);
    fs.symlinkSync('..1', at('..data'));
    for (const file of ['a.yml', 'b.yml', 'c.yml']) fs.symlinkSync(`..data/${file}`, at(file));
    const storage = await server.storage({}, NO_POLLING, dir);
    const swap = (from, to, files) => {
      writeFiles(at(to), files);
      fs.symlinkSync(to, at('..data_tmp'));
      fs.renameSync(at('..data_tmp'), at('..data'));
      fs.rmSync(at(from), { recursive: true });
    };
    swap('..1', '..2', { 'a.yml': NEW, 'b.yml': NEW, 'c.yml': 'k: old\n' });
    await server.serves(storage.path('a', 'k'), 'new');
    swap('..2', '..3', { 'a.yml': OLD, 'b.yml': 'k: new\n' });
    fs.rmSync(at('c.yml'));
    await server.serves(storage.path('a', 'k'), 'old');
    expect(await laterRevisions(storage)).toEqual([
      ['a k=new', 'b k=new'],
      ['a k=old', 'b other=null', 'c k=null'],
    ]);
  });

  test('files in new folders, and their removal', async () => {
    const storage = await server.storage({ 'a.yml': OLD }, NO_POLLING);
    storage.write({ 'eu/west/b.YAML': OLD, '.hidden/c.yml': OLD, 'node_modules/d.yml': OLD, 'e.txt': OLD });
    await server.serves(storage.path('eu/west/b', 'k'), 'old');
    storage.write({ 'eu/west/b.YAML': NEW });
    await server.serves(storage.path('eu/west/b', 'k'), 'new');
    fs.rmSync(path.join(storage.dir, 'eu'), { recursive: true });
    await server.serves(storage.path('eu/west/b', 'k'), undefined);
    expect(await laterRevisions(storage)).toEqual([
      ['b k=old', 'b other=1'],
      ['b k=new'],
      ['b k=null', 'b other=null'],
    ]);
  });
});

describe('a change that sends no event', () => {
  // A write through a hard link elsewhere is reported to that other folder only.
  async function changeUnseen(options) {
    const [dir, elsewhere] = [directory(), directory({ 'a.yml': OLD })];
    fs.linkSync(path.join(elsewhere, 'a.yml'), path.join(dir, 'a.yml'));
    const storage = await server.storage({}, options, dir);
    writeFiles(elsewhere, { 'a.yml': NEW });
    return storage;
  }

  test('is found by the periodic rescan', async () => {
    await expectOneChange(await changeUnseen({ pollSeconds: 0.1 }));
  });

  test('is found on SIGHUP', async () => {
    const storage = await changeUnseen(NO_POLLING);
    process.kill(server.pid, 'SIGHUP');
    await expectOneChange(storage);
  });

  test('is found by refresh, which answers its revision', async () => {
    const storage = await changeUnseen(NO_POLLING);
    const revision = await server.refresh(storage.name);
    expect([await server.value(storage.path('a', 'k')), await server.revision()]).toEqual(['new', revision]);
  });
});

test('a comment or a touch changes no value, and a touch makes no revision', async () => {
  const storage = await server.storage({ 'a.yml': OLD }, NO_POLLING);
  const before = await server.revision();
  fs.utimesSync(path.join(storage.dir, 'a.yml'), new Date(), new Date());
  expect(await server.refresh(storage.name)).toBe(before);
  storage.write({ 'a.yml': '# note\nother: 1\nk: old\n' });
  expect(await server.refresh(storage.name)).toBe(before + 1);
  expect(await laterRevisions(storage)).toEqual([]);
});

test('a deleted key is believed once the file has stood still, and holds up no later save', async () => {
  const storage = await server.storage({ 'a.yml': OLD }, NO_POLLING);
  storage.write({ 'a.yml': 'k: old\n' });
  await seen(storage);
  await server.serves(storage.path('a', 'other'), undefined);
  expect(await server.value(storage.path('a', 'k'))).toBe('old');
});

describe('Last good', () => {
  const documentsOf = async ({ name }) =>
    (await server.query('query($name:String){storageList(name:$name){documents{name stale}}}', { name })).storageList[0]
      .documents;

  test('a broken file leaves its last good version, stale, with a problem that gives the place', async () => {
    const storage = await server.storage({ 'a.yml': OLD, 'never.yml': 'k: [\n' }, NO_POLLING);
    storage.write({ 'a.yml': 'k: new\nother: a: b\n' });
    await until('the problem', async () => (await storage.problems()).length === 2);
    expect((await storage.problems())[0]).toMatchObject({
      severity: 'ERROR',
      code: 'SYNTAX',
      file: 'a.yml',
      line: 2,
      column: 8,
    });
    expect([await server.value(storage.path('a', 'k')), await documentsOf(storage)]).toEqual([
      'old',
      [{ name: 'a', stale: true }],
    ]);
    expect(server.log()).toContain(`${storage.name}/a.yml:2:8: `);

    storage.write({ 'a.yml': OLD });
    fs.rmSync(path.join(storage.dir, 'never.yml'));
    await until('the problems to go', async () => (await storage.problems()).length === 0);
    expect([await documentsOf(storage), await laterRevisions(storage)]).toEqual([[{ name: 'a', stale: false }], []]);
  });

  test('a storage that vanishes keeps its documents until it is back', async () => {
    const parent = directory({ 'live/a.yml': OLD });
    const storage = await server.storage({}, NO_POLLING, path.join(parent, 'live'));
    fs.rmSync(storage.dir, { recursive: true });
    await until('the problem', async () => (await storage.problems()).length > 0);
    expect(await storage.problems()).toMatchObject([
      { code: 'UNAVAILABLE', message: expect.stringContaining('does not exist') },
    ]);
    expect(await documentsOf(storage)).toEqual([{ name: 'a', stale: true }]);
    storage.write({ 'a.yml': NEW });
    await expectOneChange(storage);
  });
});
