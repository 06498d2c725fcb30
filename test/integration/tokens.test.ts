import { createHmac } from 'node:crypto';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { expect, test } from 'vitest';
import { directory, writeFiles } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { mollydb, serve } from '../support/server.js';
import { overSse, overWebSocket } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const K = 'mollydb://s/a?key=k';

/** Not by `fetch`, which sets Host and Sec-Fetch-Site itself. */
const respond = ({ port }, headers, { method = 'POST', route = '/graphql' } = {}) =>
  new Promise((resolve) => {
    const request = http.request(
      { host: '127.0.0.1', port, path: route, method, headers: { 'content-type': 'application/graphql', ...headers } },
      (reply) => resolve(reply.resume()),
    );
    request.end(method === 'POST' ? '{revision}' : undefined);
  });
const statusOf = async (...request) => (await respond(...request)).statusCode;

test('a token from `mollydb token` works until it is removed, on open subscriptions too, and a broken file changes nothing', async () => {
  const made = await mollydb(['token', 'app', '--read', 'mollydb://s']);
  const [token] = /molly_\S+/.exec(made.stderr);
  expect(made.stdout).not.toContain(token);
  const narrow = (key) => `- {name: other, token: 007, read: ["mollydb://s/a?key=${key}"]}\n`;
  const own = directory({ 'tokens.yml': made.stdout + narrow('k') });
  const server = await serve({
    token: 'admin',
    args: ['--tokens', path.join(own, 'tokens.yml'), '--storages', directory({ 's/a.yml': 'k: 0\n' })],
  });
  const isKnown = async (authorization) => (await statusOf(server, { authorization })) === 200;
  const attempts = [
    `Bearer ${token}`,
    `Basic ${btoa(`any:${token}`)}`,
    'bearer 007',
    `Bearer ${token}x`,
    'Bearer ',
    `Basic ${btoa(token)}`,
    token,
  ];
  expect(await Promise.all(attempts.map(isKnown))).toEqual([true, true, true, false, false, false, false]);
  const subscribers = [await overSse(server.url, {}, token), await overWebSocket(server.url, {}, token)];
  const narrowed = await overSse(server.url, {}, '007');

  for (const [i, spoil] of [
    () => writeFiles(own, { 'tokens.yml': '- {name: x, hunter2: y}\n' }),
    () => fs.rmSync(path.join(own, 'tokens.yml')),
  ].entries()) {
    spoil();
    await until('the fault to be logged', () => server.log().split('The last good tokens stay').length === i + 2);
    expect([await isKnown(`Bearer ${token}`), await statusOf(server, {})]).toEqual([true, 401]);
  }
  expect(server.log()).toMatch(/tokens\.yml:1:1: /);
  expect(server.log()).not.toContain('hunter2');

  writeFiles(own, { 'tokens.yml': narrow('other') });
  for (const subscriber of subscribers) {
    await subscriber.ended();
    expect(subscriber.events).toMatchObject([{ errors: [{ extensions: { code: 'UNAUTHENTICATED' } }] }]);
  }
  await server.set(K, 1);
  await server.set('mollydb://s/a?key=other', 1);
  expect([await isKnown(`Bearer ${token}`), (await narrowed.revisions(1))[0].changes[0].key]).toEqual([false, 'other']);

  writeFiles(own, { 'tokens.yml': '' });
  await until('the last token to go', async () => !(await isKnown('Bearer 007')));
  expect(await statusOf(server, {})).toBe(401);
});

test('off loopback the server makes a token and prints it once, unless --no-auth opts out', async () => {
  const args = ['--host', '0.0.0.0'];
  const first = await serve({ args });
  const [token] = /molly_\S+/.exec(first.log());
  expect([
    await statusOf(first, {}),
    await statusOf(first, { authorization: `Bearer ${token}`, host: 'config.example.com' }),
  ]).toEqual([401, 200]);
  await first.stop();
  const second = await serve({ args, data: first.data });
  expect([second.log().includes('molly_'), await statusOf(second, { authorization: `Bearer ${token}` })]).toEqual([
    false,
    200,
  ]);
  expect(await statusOf(await serve({ args, env: { MOLLYDB_NO_AUTH: 'true' } }), { host: 'mollydb:9090' })).toBe(200);
});

test.each([
  [['--no-auth', '--token', 'x'], "--no-auth can't be used with"],
  [['--tokens', 'tokens.yml'], 'tokens.yml:1:1: This entry has a bad selector'],
])('the server does not start with %j', async (args, message) => {
  const cwd = directory({ 'tokens.yml': '- {name: a, token: b, read: [nonsense]}\n' });
  expect(await mollydb(['serve', '--port', '0', ...args], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  });
});

test('the open server checks Host and Origin, keeps to its roots and hosts, and takes a push only with its secret', async () => {
  const [root, outside] = [directory({ 's/a.yml': 'k: 0\n' }), directory({ 'secret.yml': 'k: hunter2\n' })];
  const friend = 'https://app.example.com';
  const server = await serve({
    args: ['--root', root, '--cors-origin', `${friend}/`, '--allow-host', '127.0.0.1', '--webhook-secret', 'forge'],
  });
  const statuses = [
    [{ host: `localhost:${server.port}` }, 200],
    [{ host: 'evil.example.com' }, 403],
    [{ host: '127.0.0.1.evil.example.com' }, 403],
    [{ origin: server.url }, 200],
    [{ origin: 'http://127.0.0.1:1' }, 403],
    [{ origin: 'null' }, 403],
    [{ 'sec-fetch-site': 'same-site' }, 403],
    [{ origin: friend, 'sec-fetch-site': 'cross-site' }, 200],
  ];
  for (const [headers, status] of statuses)
    expect([headers, await statusOf(server, headers)]).toEqual([headers, status]);
  const allowed = async (origin) =>
    (await respond(server, { origin }, { method: 'OPTIONS' })).headers['access-control-allow-origin'];
  expect([await allowed(friend), await allowed('https://evil.example.com')]).toEqual([friend, undefined]);

  fs.symlinkSync(path.join(outside, 'secret.yml'), path.join(root, 's/file.yml'));
  fs.symlinkSync(outside, path.join(root, 's/folder'));
  fs.symlinkSync(outside, path.join(root, 'link'));
  await expect(server.register('x', path.join(root, 'link'))).rejects.toThrow(`--root ${outside}`);
  const unseen = directory({ 'b.yml': 'k: 0\n' });
  fs.linkSync(path.join(unseen, 'b.yml'), path.join(root, 's/b.yml'));
  expect(await server.register('s', path.join(root, 's'), { pollSeconds: 0 })).toEqual({ register: { len: 2 } });
  expect((await server.problems()).map(({ file, message }) => [file, message.includes('--root')])).toEqual([
    ['folder', true],
    ['file.yml', true],
  ]);

  const target = await receiver();
  await expect(server.createHook({ uri: `http://127.0.0.2:${target.port}`, path: K })).rejects.toThrow(
    /^FORBIDDEN: .*--allow-host 127\.0\.0\.2/,
  );
  await server.createHook({ uri: `http://localhost:${target.port}`, path: 'mollydb://s/b' });
  const signature = (secret) => `sha256=${createHmac('sha256', secret).update('{revision}').digest('hex')}`;
  const push = (headers) => statusOf(server, headers, { route: '/refresh/s' });
  expect([
    await push({}),
    await push({ 'x-hub-signature-256': signature('wrong') }),
    await push({ 'x-gitlab-token': 'wrong' }),
  ]).toEqual([401, 401, 401]);
  for (const [i, headers] of [{ 'x-hub-signature-256': signature('forge') }, { 'x-gitlab-token': 'forge' }].entries()) {
    writeFiles(unseen, { 'b.yml': `k: ${i + 1}\n` });
    expect(await push(headers)).toBe(202);
    expect((await target.bodies(i + 1))[i].value).toBe(i + 1);
  }
});

async function serveWithRights(files, rights) {
  const text = (given) => JSON.stringify([{ name: 'app', token: 'app', ...given }]);
  const own = directory({ 'tokens.json': text(rights) });
  const args = ['--tokens', path.join(own, 'tokens.json'), '--storages', directory(files)];
  const server = await serve({ token: 'admin', args });
  return { ...server, grant: (given) => writeFiles(own, { 'tokens.json': text(given) }) };
}

test("a config's subscriber gets it anew as soon as its token's rights are edited", async () => {
  const read = ['mollydb://s/a?profiles=default'];
  const server = await serveWithRights({ 's/a.yml': 'k: !sensitive 1\n' }, { read });
  const query = 'subscription{config(storage:"s",document:"a"){content}}';
  const { events, ended } = await overSse(server.url, {}, 'app', query);
  const grants = [{ read, secrets: true }, { read }, { read: ['mollydb://s/a?profiles=prod'] }];
  for (const [i, rights] of grants.entries()) {
    await until(`event ${i}`, () => events.length > i);
    server.grant(rights);
  }
  await ended();
  expect(events.map(({ data, errors }) => errors?.[0].extensions.code ?? data.config.content.k)).toEqual([
    '***',
    1,
    '***',
    'FORBIDDEN',
  ]);
});

test("a subscriber to a config's changes is refused, and not passed over, once its token may no longer follow it", async () => {
  const [prod, dev] = ['prod', 'dev'].map((profile) => `mollydb://s/a?profiles=${profile}`);
  const server = await serveWithRights({ 's/a.yml': 'k: 0\n', 's/a-prod.yml': 'p: 0\n' }, { read: [prod] });
  const { events } = await overSse(server.url, { path: prod }, 'app');
  server.grant({ read: [dev], secrets: true });
  await until('the new rights', async () => (await server.query('{viewer{secrets}}', {}, 'app')).viewer.secrets);
  await server.set(K, 1);
  await until('the refusal', () => events.length > 0);
  expect(events).toMatchObject([{ errors: [{ extensions: { code: 'FORBIDDEN' } }] }]);
});
