import path from 'node:path';
import { createClient } from 'graphql-ws';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { directory } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { serve } from '../support/server.js';
import { overSse, overWebSocket } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const K = 'mollydb://s/a?key=k';

function guarded(...args) {
  const entries = ['one', 'two'].map((name) => `- {name: ${name}, token: ${name}-token, write: ["mollydb://s/a"]}\n`);
  const tokens = path.join(directory({ 'tokens.yml': entries.join('') }), 'tokens.yml');
  const storages = directory({ 's/a.yml': 'k: 0\n', 's/b.yml': 'k: 0\n' });
  return serve({ token: 'admin-token', args: ['--tokens', tokens, '--storages', storages, ...args] });
}

function socketOf(server, token) {
  const client = createClient({
    url: `${server.url.replace('http', 'ws')}/graphql`,
    webSocketImpl: WebSocket,
    retryAttempts: 0,
    connectionParams: { authorization: `Bearer ${token}` },
  });
  onTestFinished(() => client.dispose());
  return (query) =>
    client
      .iterate({ query })
      .next()
      .then(
        ({ value }) => value,
        (errors) => ({ errors }),
      );
}

const linesOf = (server) =>
  server
    .log()
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

test('a token over its rate is told when to come back, by every route, and other tokens are served', async () => {
  const server = await guarded('--max-requests-per-second', '2');
  const get = (route, token) => fetch(server.url + route, { headers: { authorization: `Bearer ${token}` } });
  for (const route of ['/graphql?query={revision}', '/spring/s/a/default']) {
    const replies = await Promise.all(Array.from({ length: 20 }, () => get(route, 'one-token')));
    const refused = replies.find(({ status }) => status === 429);
    expect([refused.headers.get('retry-after'), (await refused.json()).errors[0]]).toEqual([
      '1',
      { message: expect.stringContaining('--max-requests-per-second'), extensions: { code: 'LIMIT_EXCEEDED' } },
    ]);
    expect((await get(route, 'two-token')).status).toBe(200);
  }
  const ask = socketOf(server, 'one-token');
  const replies = await Promise.all(Array.from({ length: 20 }, () => ask('{revision}')));
  expect(replies.find(({ errors }) => errors).errors[0].extensions).toEqual({ code: 'LIMIT_EXCEEDED', retryAfter: 1 });
  await until('the token to be served again', async () => (await get('/spring/s/a/default', 'one-token')).ok);
});

test("a token's subscriptions are counted over all transports, and each gives its place back", async () => {
  const server = await guarded('--max-subscriptions', '2');
  const query = 'subscription{changes{number}}';
  const headers = {
    accept: 'text/event-stream',
    authorization: 'Bearer one-token',
    'content-type': 'application/json',
  };
  const byGet = (signal = undefined) => fetch(`${server.url}/graphql?query=${query}`, { headers, signal });
  const byPost = () => fetch(`${server.url}/graphql`, { method: 'POST', headers, body: JSON.stringify({ query }) });
  const closing = new AbortController();
  const openers = [
    () => overSse(server.url, {}, 'one-token').catch(() => undefined),
    () => byGet(closing.signal).then(({ ok }) => ok && { close: () => closing.abort() }),
    () => overSse(server.url, {}, 'one-token').catch(() => undefined),
  ];

  // One that is refused for another reason takes no place.
  await (await overSse(server.url, { afterRevision: 99 }, 'one-token')).ended();
  await overSse(server.url, {}, 'one-token');
  let second = await overWebSocket(server.url, {}, 'one-token');
  for (const open of openers) {
    for (const reply of [await byGet(), await byPost()])
      expect([reply.status, reply.headers.get('retry-after')]).toEqual([429, '5']);
    await second.close();
    second = await until('a free place', open);
  }
  expect((await socketOf(server, 'one-token')(query)).errors[0].extensions).toEqual({
    code: 'LIMIT_EXCEEDED',
    retryAfter: 5,
  });
  await overSse(server.url, {}, 'two-token');
});

test('the log names the token of each admin operation and each refusal, and holds no value or control character', async () => {
  const server = await guarded();
  const target = await receiver();
  const { hook } = await server.createHook({ uri: `${target.url}/HUSH`, path: K, secret: 'HUSH!' });
  await server.query(`mutation{pauseHook(id:"${hook.id}"){id} unRegister(name:"a\\u001b[31m\\u009b\\u202e\\nb")}`);
  await server.send('mutation{x:setProperty(path:"mollydb://s/b?key=k",value:"HUSH"){number}}', {}, 'one-token');
  await server.send('mutation{setProperty(path:"a",ifRevision:"HUSH"){number}}', {}, 'one-token');
  await server.send('query($n:Int){history(first:$n){number}}', { n: 'HUSH' }, 'one-token');
  await socketOf(server, 'two-token')('{hooks{id}}');
  await server.send('{hooks{id}}', {}, 'two-token');
  await fetch(`${server.url}/metrics`, { headers: { authorization: 'Bearer two-token' } });
  await server.send('{revision}', {}, 'HUSH-token');

  await until('the last line', () => server.log().includes('UNAUTHENTICATED'));
  const audited = linesOf(server).filter(({ msg }) => msg === 'refused' || msg === 'carried out');
  expect(audited).toMatchObject([
    { token: 'admin', from: '127.0.0.1', operation: 'createHook', hook: hook.id, path: K },
    { token: 'admin', operation: 'pauseHook', hook: hook.id },
    { token: 'admin', operation: 'unRegister', storage: 'a\\u001b[31m\\u009b\\u202e\\nb' },
    { token: 'one', operation: 'setProperty', code: 'FORBIDDEN', level: 'warn' },
    { token: 'one', code: 'GRAPHQL_VALIDATION_FAILED' },
    { token: 'one', code: 'BAD_INPUT' },
    { token: 'two', operation: 'hooks', code: 'FORBIDDEN' },
    { token: 'two', operation: 'hooks', code: 'FORBIDDEN' },
    { token: 'two', operation: 'metrics', code: 'FORBIDDEN' },
    { operation: 'graphql', code: 'UNAUTHENTICATED' },
  ]);
  expect(server.log()).not.toMatch(/HUSH|-token|[^\P{Cc}\n]/u);
});
