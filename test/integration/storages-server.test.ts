import { createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { directory, writeFiles } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { serve } from '../support/server.js';
import { until } from '../support/wait.js';
import { ALL_KINDS, inGitOverFile, inGitOverHttp, inTable, NETWORK_KINDS } from './support/places.js';
import { commandLine, descendants } from './support/programs.js';
import { withParameter } from './support/storage.js';

const FILES = { 'db.yml': '# The main database\nport: 1\n' };
const PORT = 'mollydb://remote/db?key=port';
const LINK = 'mollydb://local/api?key=url';
const NAME = 'mollydb://local/api?key=name';
const LOCAL = { 'api.yml': `name: a\nurl: db:\${${PORT}}\n` };
const OFTEN = { pollSeconds: 0.2 };
const NEVER = { pollSeconds: 3600 };

const REGISTER = 'mutation($path:String!){register(name:"remote",path:$path){len}}';
const SET = `mutation($since:Int){setProperty(path:"${PORT}",value:9,ifRevision:$since,message:"Move it"){number}}`;
const EVERYTHING = '{storageList{name path problems{message}} history{author message}}';

const serveFor = (place, options = {}) => serve({ ...options, env: { HOME: directory(), ...place.environment } });
const withPort = (port) => ({ 'db.yml': `# The main database\nport: ${port}\n` });

function expectNoSecret({ secrets = [] }, ...shown) {
  for (const secret of secrets) expect(JSON.stringify(shown)).not.toContain(secret);
}

describe.each(ALL_KINDS)('%s, served', (_, create) => {
  test('an edit reaches references and hooks, and a write reaches the files', async () => {
    const place = await create(FILES);
    const [server, hooked] = [await serveFor(place), await receiver()];
    expect(await server.register('remote', place.path, OFTEN)).toEqual({ register: { len: 1 } });
    await server.register('local', directory(LOCAL));
    expect(await server.value(LINK)).toBe('db:1');
    await server.createHook({ uri: hooked.url, path: LINK });

    const before = await server.revision();
    await place.change(withPort(2));
    expect(await hooked.bodies(1)).toEqual([{ path: LINK, key: 'url', value: 'db:2' }]);
    expect(await server.refusal(SET, { since: before })).toMatchObject({ code: 'CONFLICT' });

    await server.query(SET);
    expect(await server.value(LINK)).toBe('db:9');
    expect(`${await place.bytes('db.yml')}`).toBe(withPort(9)['db.yml']);
    expect((await hooked.bodies(2)).map(({ value }) => value)).toEqual(['db:2', 'db:9']);

    await place.change({ 'db.yml': null, 'other.yml': 'a: 1\n' });
    await server.serves(PORT, undefined);
    expectNoSecret(place, await server.query(EVERYTHING), server.log());
  });

  test('an outage leaves the last good documents served, after a restart too, and ends by itself', async () => {
    const place = await create(FILES);
    const local = directory(LOCAL);
    const first = await serveFor(place);
    await first.register('remote', place.path, OFTEN);
    await first.register('local', local);
    const problemOf = (server) =>
      until('a problem', async () => (await server.problems()).find(({ storage }) => storage === 'remote'));

    await place.stop();
    expect(await problemOf(first)).toMatchObject({ severity: 'ERROR' });
    expect(await first.value(PORT)).toBe('1');
    expect((await first.send(SET)).errors).toHaveLength(1);
    await first.stop('SIGKILL');

    const second = await serveFor(place, { data: first.data });
    const problem = await problemOf(second);
    expect(await second.value(LINK)).toBe('db:1');
    writeFiles(local, { 'api.yml': LOCAL['api.yml'].replace('name: a', 'name: b') });
    await second.serves(NAME, 'b');

    await place.start();
    await place.change(withPort(2));
    await second.serves(LINK, 'db:2');
    await until('the problem to go', async () => (await second.problems()).length === 0);
    const { history } = await second.query(`{history(path:"${PORT}"){changes{kind path}}}`);
    expect(history.flatMap(({ changes }) => changes.map(({ kind }) => kind))).toEqual(['UPDATED', 'CREATED']);
    expectNoSecret(place, problem, first.log(), second.log());
  });
});

describe.each(NETWORK_KINDS)('%s, served over the network', (_, create) => {
  test('a host that --allow-host leaves out is refused, and never dialled', async () => {
    const place = await create(FILES);
    const server = await serveFor(place, { args: ['--allow-host', 'other.test'] });
    const refused = await server.refusal(REGISTER, { path: place.path });
    expect(refused).toEqual({ code: 'FORBIDDEN', message: expect.stringContaining('--allow-host') });
    expect(place.gate.connections).toBe(0);
  });

  test('a refused login registers nothing', async () => {
    const place = await create(FILES);
    const server = await serveFor({ environment: place.wrongLogin });
    const refused = await server.refusal(REGISTER, { path: place.path });
    expect(refused).toEqual({ code: 'UNAVAILABLE', message: expect.stringContaining('refused the login') });
    expect(await server.query('{storageList{name}}')).toEqual({ storageList: [] });
    expectNoSecret(place, refused, server.log());
  });

  test('a silent server holds up no other storage, no stop and no start', async () => {
    const place = await create(FILES);
    const first = await serveFor(place);
    await first.register('remote', withParameter(place.path, 'timeout=3600'), OFTEN);
    await first.register('local', directory(LOCAL));
    place.gate.silence();
    await until('a request to go unanswered', () => place.gate.bytesIgnored > 0);
    await first.set(NAME, 'b');
    const started = descendants(first.pid);
    expect(await first.stop()).toBe(0);
    await until('its processes to end', () => started.every((pid) => commandLine(pid) === ''));

    const second = await serveFor(place, { data: first.data });
    await second.set(NAME, 'c');
    expect(await second.value(LINK)).toBe('db:1');
  });
});

test.each([
  ['git over HTTP', inGitOverHttp, (place) => `git+http://reader:PASSWORD@127.0.0.1:${place.gate.port()}/config.git`],
  ['a table', inTable, (place) => place.path.replace('credentials=test', 'user=postgres&password=PASSWORD')],
])('a password in the path of %s shows nowhere, and works after a restart', async (_, create, template) => {
  const place = await create(FILES);
  const path = template(place).replace('PASSWORD', encodeURIComponent(place.password));
  const first = await serveFor({});
  await first.register('remote', path, OFTEN);
  const again = await first.send(REGISTER, { path: withParameter(path, 'timeout=9') });
  await first.stop();
  const second = await serveFor({}, { data: first.data });
  await place.change(withPort(2));
  await second.serves(PORT, '2');
  await place.stop();
  await until('a problem', async () => (await second.problems()).length > 0);
  const metrics = await (await fetch(`${second.url}/metrics`)).text();
  expectNoSecret(place, again, await second.query(EVERYTHING), metrics, first.log(), second.log());
});

describe('git, served', () => {
  test("a head is one revision with its commit's author and message, and a write is a commit", async () => {
    const place = await inGitOverHttp({ ...FILES, 'api.yml': 'a: 1\n' });
    const server = await serveFor(place, { token: 'an-admin-token-for-tests' });
    await server.register('remote', place.path, NEVER);
    place.change({ ...withPort(2), 'api.yml': '' }, 'Retire the API');
    await server.refresh('remote');
    await server.query(SET);
    const { history } = await server.query('{history(first:2){author message changes{key}}}');
    expect(history[1]).toMatchObject({ author: 'deploy-bot', message: 'Retire the API', changes: { length: 2 } });
    expect(place.repository.git('log', '-1', '--format=%an|%s')).toBe(`${history[0].author}|Move it`);
  });

  test('a rejected push is CONFLICT, and changes nothing', async () => {
    const place = await inGitOverHttp(FILES);
    const server = await serveFor(place);
    await server.register('remote', place.path, NEVER);
    const revision = await server.revision();
    place.repository.hook('pre-receive', 'exit 1');
    expect(await server.refusal(SET)).toMatchObject({ code: 'CONFLICT' });
    expect(await server.refresh('remote')).toBe(revision);
    expect(await server.value(PORT)).toBe('1');
  });

  test('a tag is not writable', async () => {
    const place = await inGitOverFile(FILES);
    place.repository.git('tag', 'v1');
    const server = await serveFor(place);
    await server.register('remote', `${place.path}#v1`);
    expect(await server.query('{storageList{writable}}')).toEqual({ storageList: [{ writable: false }] });
    expect(await server.refusal(SET)).toMatchObject({ code: 'READ_ONLY' });
  });

  test('a repository outside every --root is refused', async () => {
    const place = await inGitOverFile(FILES);
    const server = await serveFor(place, { args: ['--root', directory()] });
    const refused = await server.refusal(REGISTER, { path: place.path });
    expect(refused).toEqual({ code: 'FORBIDDEN', message: expect.stringContaining('--root') });
  });

  test("a forge's push webhook has it fetched", async () => {
    const place = await inGitOverHttp(FILES);
    const [secret, body] = ['a-webhook-secret', '{"ref":"refs/heads/trunk"}'];
    const server = await serveFor(place, { args: ['--webhook-secret', secret] });
    await server.register('remote', place.path, NEVER);
    const post = async (headers) =>
      (await fetch(`${server.url}/refresh/remote`, { method: 'POST', headers, body })).status;
    expect(await post({ 'x-gitlab-token': 'wrong' })).toBe(401);
    expect(await post({ 'x-hub-signature': 'sha256=00' })).toBe(401);
    const signature = `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`;
    for (const [port, headers] of [
      [2, { 'x-hub-signature-256': signature }],
      [3, { 'x-gitlab-token': secret }],
      [4, { 'x-hub-signature': signature }],
    ]) {
      place.change(withPort(port));
      expect(await post(headers)).toBe(202);
      await server.serves(PORT, `${port}`);
    }
  });
});
