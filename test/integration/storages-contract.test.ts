import { once } from 'node:events';
import net from 'node:net';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { MollyError } from '../../src/model/errors.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { createHostGuard } from '../../src/tools/host-guard.js';
import { until } from '../support/wait.js';
import { startProxy } from '../tools/proxy.js';
import { ALL_KINDS, NETWORK_KINDS } from './support/places.js';
import { commandLine, descendants } from './support/programs.js';
import { SOURCES, TREE_SOURCES } from './support/sources/index.js';
import { contents, credentials, edit, open, PINNED_HOST, refusal, withParameter } from './support/storage.js';

const FILES = { 'api.yml': 'port: 1\n', 'eu/db.yml': 'host: a\n' };

const byName = ({ path, environment }) =>
  JSON.parse(JSON.stringify({ path, environment }).replaceAll('127.0.0.1', PINNED_HOST));

const served = (place, files) =>
  place.serves
    ? Object.fromEntries(
        Object.entries(files)
          .map(([file, text]) => place.serves(file, text))
          .filter(Boolean),
      )
    : files;
const nameIn = (place, file) => Object.keys(served(place, { [file]: '' }))[0];
const apiIn = (place, text) => Object.values(served(place, { 'api.yml': text }))[0];
const readApi = async (place, storage) => `${await storage.read(nameIn(place, 'api.yml'))}`;

describe.each([...ALL_KINDS, ...TREE_SOURCES])('%s, with many files', (_, create) => {
  test('lists the wanted files at any depth, and reads their exact bytes', async () => {
    const wanted = {
      ...FILES,
      'empty.yml': '',
      'a/b/c/deep.json': '{}',
      '-odd "name" é\\.yml': '\uFEFFa: ü\r\nb: 2',
      'large.yml': `text: ${'0123456789'.repeat(100_000)}\n`,
    };
    const others = { '.hidden.yml': 'x', '.cache/a.yml': 'x', 'node_modules/a.yml': 'x' };
    const place = await create(wanted);
    // Where a name is not kept, a hidden one is not either.
    if (!place.serves) await place.change(others);
    expect(await contents(open(place))).toEqual(served(place, wanted));
  });

  test('leaves out a folder that is not wanted', async () => {
    const place = await create(FILES);
    const unwanted = path.dirname(nameIn(place, 'eu/db.yml'));
    const storage = open(place, { wantsFolder: (folder) => folder !== unwanted });
    expect(await contents(storage)).toEqual(served(place, { 'api.yml': 'port: 1\n' }));
  });

  test('shows a change, an addition and a deletion, and keeps the other stamps', async () => {
    const place = await create({ ...FILES, 'old.yml': 'a: 1\n' });
    const storage = open(place);
    const first = (await storage.list()).files;
    await place.change({ 'api.yml': 'port: 22\n', 'new.yml': 'b: 2\n', 'old.yml': null });
    const second = (await storage.list()).files;
    expect(second.get(nameIn(place, 'api.yml')).stamp).not.toBe(first.get(nameIn(place, 'api.yml')).stamp);
    expect(await contents(storage)).toEqual(served(place, { ...FILES, 'api.yml': 'port: 22\n', 'new.yml': 'b: 2\n' }));
    const third = (await storage.list()).files;
    expect(third.get(nameIn(place, 'eu/db.yml')).stamp).toBe(second.get(nameIn(place, 'eu/db.yml')).stamp);
    await refusal(storage.read(nameIn(place, 'old.yml')), 'NOT_FOUND');
  });

  test('refuses a file past the limit, and reads the others', async () => {
    const place = await create({ ...FILES, 'large.yml': 'é'.repeat(51) });
    const storage = open(place, { limits: { ...DEFAULT_LIMITS, fileBytes: 100 } });
    await storage.list();
    await refusal(storage.read(nameIn(place, 'large.yml')), 'LIMIT_EXCEEDED', /--max-file-bytes/);
    expect(await readApi(place, storage)).toBe(apiIn(place, 'port: 1\n'));
  });
});

describe.each(ALL_KINDS)('%s, as a place of files', (_, create) => {
  test('lists its settings, and no file of another extension', async () => {
    const wanted = { ...FILES, '.mollydb.yml': 'strict: true\n' };
    expect(await contents(open(await create({ ...wanted, 'notes.txt': 'x' })))).toEqual(wanted);
  });

  test('changes, creates and deletes files in one write', async () => {
    const place = await create(FILES);
    const storage = open(place);
    await storage.list();
    const large = `a: ${'é'.repeat(300_000)}\r\n`;
    const created = 'us/west/"new" \\.yml';
    await storage.write(
      [edit('api.yml', 'port: 1\n', large), edit(created, null, ''), edit('eu/db.yml', 'host: a\n', null)],
      {},
    );
    expect(`${await place.bytes('api.yml')}`).toBe(large);
    expect(await place.bytes('eu/db.yml')).toBeNull();
    expect(await contents(storage)).toEqual({ 'api.yml': large, [created]: '' });
  });

  test('answers CONFLICT, and changes nothing, if any file is not as the write expects', async () => {
    const place = await create({ ...FILES, 'gone.yml': 'a: 1\n' });
    const storage = open(place);
    await storage.list();
    await place.change({ 'eu/db.yml': 'host: b\n', 'new.yml': 'a: 1\n', 'gone.yml': null });
    const stale = [
      edit('eu/db.yml', 'host: a\n', 'host: c\n'),
      edit('eu/db.yml', 'host: a\n', null),
      edit('new.yml', null, 'a: 2\n'),
      edit('gone.yml', 'a: 1\n', 'a: 2\n'),
    ];
    for (const write of stale)
      await refusal(storage.write([edit('api.yml', 'port: 1\n', 'port: 2\n'), write], {}), 'CONFLICT');
    expect(await contents(storage)).toEqual({ 'api.yml': 'port: 1\n', 'eu/db.yml': 'host: b\n', 'new.yml': 'a: 1\n' });
  });

  test('changes nothing if it replaces files one by one and the last check throws', async ({ skip }) => {
    const storage = open(await create(FILES));
    skip(storage.transactional);
    await storage.list();
    const lastCheck = () => {
      throw new MollyError('UNAVAILABLE', 'The lease is lost.');
    };
    await refusal(storage.write([edit('api.yml', 'port: 1\n', 'port: 2\n')], {}, lastCheck), 'UNAVAILABLE', /lease/);
    expect(await contents(storage)).toEqual(FILES);
  });

  test('writes beside a change to another file that it has not listed yet', async () => {
    const place = await create(FILES);
    const storage = open(place);
    await storage.list();
    await place.change({ 'eu/db.yml': 'host: b\n' });
    await storage.write([edit('api.yml', 'port: 1\n', 'port: 2\n')], {});
    expect(await contents(storage)).toEqual({ 'api.yml': 'port: 2\n', 'eu/db.yml': 'host: b\n' });
  });

  test('answers NOT_FOUND for a place that is not there', async () => {
    const place = await create(FILES);
    await refusal(open({ ...place, path: place.missing }).list(), 'NOT_FOUND', /nowhere/);
  });
});

describe.each([...ALL_KINDS, ...SOURCES])('%s', (_, create) => {
  test('never hides a quick change that keeps the size', async () => {
    const place = await create(FILES);
    const storage = open(place);
    const first = (await storage.list()).files.get(nameIn(place, 'api.yml'));
    await place.change({ 'api.yml': 'port: 2\n' });
    const second = (await storage.list()).files.get(nameIn(place, 'api.yml'));
    expect(first.recent || first.stamp !== second.stamp).toBe(true);
  });

  test('reads as of the listing if it is transactional, and else what is there', async () => {
    const place = await create(FILES);
    const storage = open(place);
    await storage.list();
    await place.change({ 'api.yml': 'port: 2\n' });
    expect(await readApi(place, storage)).toBe(apiIn(place, storage.transactional ? 'port: 1\n' : 'port: 2\n'));
  });

  test('throws during an outage rather than list nothing, and then recovers', async () => {
    const place = await create(FILES);
    const storage = open(place);
    await storage.list();
    await place.stop();
    const code = place.gate ? 'UNAVAILABLE' : 'NOT_FOUND';
    await refusal(storage.list(), code);
    const openedMeanwhile = open(place);
    await refusal(openedMeanwhile.list(), code);
    if (storage.write) await expect(storage.write([edit('api.yml', 'port: 1\n', 'port: 2\n')], {})).rejects.toThrow();
    await place.start();
    await place.change({ 'new.yml': 'a: 1\n' });
    expect(await contents(storage)).toEqual(served(place, { ...FILES, 'new.yml': 'a: 1\n' }));
    expect(await contents(openedMeanwhile)).toEqual(served(place, { ...FILES, 'new.yml': 'a: 1\n' }));
  });
});

describe.each([...NETWORK_KINDS, ...SOURCES])('%s, over the network', (kind, create) => {
  // A source starts no program, so it needs less time.
  const seconds = SOURCES.some(([name]) => name === kind) ? 0.25 : 1;

  test('says that the login was refused, without showing it', async () => {
    const place = await create(FILES);
    const { message } = await refusal(
      open({ ...place, environment: place.wrongLogin }).list(),
      'UNAVAILABLE',
      /refused the login/,
    );
    for (const secret of place.secrets) expect(message).not.toContain(secret);
  });

  test('gives up on a server that says nothing, and hangs up', async () => {
    const place = await create(FILES);
    place.gate.silence();
    const storage = open({ ...place, path: withParameter(place.path, `timeout=${seconds}`) });
    await refusal(storage.list(), 'UNAVAILABLE', new RegExp(`no answer within ${seconds} s`));
    await until('the connection to end', () => place.gate.open() === 0);
  });

  test('gives up on a server that falls silent, and recovers', async () => {
    const place = await create(FILES);
    const storage = open({ ...place, path: withParameter(place.path, `timeout=${seconds * 3}`) });
    await until('a listing', () => storage.list().catch(() => false));
    place.gate.silence();
    await refusal(storage.list(), 'UNAVAILABLE', /no answer/);
    await place.gate.start();
    expect(await until('a listing', () => contents(storage).catch(() => false))).toEqual(served(place, FILES));
  });

  test('never takes an outage during a read for a fault of that file', async () => {
    const place = await create(FILES);
    const storage = open(place);
    await storage.list();
    await place.stop();
    expect(await readApi(place, storage).catch(({ code }) => code)).toBeOneOf([
      apiIn(place, 'port: 1\n'),
      'UNAVAILABLE',
    ]);
  });

  test('shows no credential in the arguments of its processes, and ends them all when closed', async () => {
    const place = await create(FILES);
    place.gate.silence();
    const earlier = descendants();
    const storage = open({ ...place, path: withParameter(place.path, 'timeout=3600') });
    const listing = refusal(storage.list(), 'UNAVAILABLE', /closed/);
    await until('a connection', () => place.gate.open() > 0);
    const started = descendants().filter((pid) => !earlier.includes(pid));
    const commands = started.map(commandLine).join('\n');
    expect(commands).toMatch(place.repository ? /ls-remote[\s\S]*(?:remote-http|ssh -F)/ : /^$/);
    for (const secret of place.secrets) expect(commands).not.toContain(secret);
    await storage.close();
    await listing;
    await until(
      'the processes to end',
      () => started.every((pid) => commandLine(pid) === '') && place.gate.open() === 0,
    );
  });

  test('dials no host that the guard refuses', async () => {
    const place = await create(FILES);
    await refusal(
      open(place, { hosts: createHostGuard(['other.test']) }).list(),
      'FORBIDDEN',
      /--allow-host 127.0.0.1/,
    );
    expect(place.gate.connections).toBe(0);
  });

  test('dials the addresses that the guard gave, in turn', async () => {
    const place = await create(FILES);
    const down = net.createServer().listen(place.gate.port(), '127.0.0.2');
    await once(down, 'listening');
    await once(down.close(), 'close');
    const hosts = createHostGuard([PINNED_HOST], async () => ['127.0.0.2', '127.0.0.1']);
    expect(await contents(open(byName(place), { hosts }))).toEqual(served(place, FILES));
  });

  test('says so when the name does not resolve', async () => {
    const place = await create(FILES);
    const hosts = createHostGuard([], () => Promise.reject(Object.assign(new Error(), { code: 'ENOTFOUND' })));
    await refusal(open(byName(place), { hosts }).list(), 'UNAVAILABLE', /does not resolve \(ENOTFOUND\)/);
  });

  test('goes through a proxy, which is asked for the checked address and for no host that is refused', async ({
    skip,
  }) => {
    skip(kind === 'a table');
    const place = await create(FILES);
    const { url: proxy, asked } = await startProxy('me:secret');
    await refusal(open(place, { proxy, hosts: createHostGuard(['other.test']) }).list(), 'FORBIDDEN');
    await refusal(open(place, { proxy: proxy.replace('secret', 'wrong') }).list(), 'UNAVAILABLE', /proxy .* 407/);
    expect([asked, place.gate.connections]).toEqual([[], 0]);
    expect(await contents(open(byName(place), { proxy }))).toEqual(served(place, FILES));
    expect(new Set(asked)).toEqual(new Set([`127.0.0.1:${place.gate.port()}`]));
  });

  test("sends credentials to no server but the operator's choice", async () => {
    const place = await create(FILES);
    const environment = { ...place.environment, ...credentials({ ORIGIN: 'git+https://other.test' }) };
    await refusal(open({ ...place, environment }).list(), 'FORBIDDEN', /MOLLYDB_CREDENTIALS_TEST_ORIGIN=/);
    expect(place.gate.connections).toBe(0);
  });
});

describe.each(NETWORK_KINDS)('%s, written over the network', (_, create) => {
  test('writes no file outside the storage', async () => {
    const storage = open(await create(FILES), { wantsFile: () => true, wantsFolder: () => true });
    await refusal(storage.write([edit('../out.yml', null, 'a: 1\n')], {}), 'BAD_INPUT');
  });
});
