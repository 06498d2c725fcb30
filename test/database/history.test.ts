import net from 'node:net';
import { describe, expect, test } from 'vitest';
import { directory } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { serve } from '../support/server.js';
import { sharedServer } from '../support/shared-server.js';
import { overSse, overWebSocket } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const server = sharedServer();
const valuesOf = (revisions) => revisions.map(({ changes }) => changes[0].value);

test('history gives only the selected changes, newest first, a page at a time', async () => {
  const storage = await server.storage({ 'A.yml': 'log: 0\nlogs: 0\n' });
  const first = await server.revision();
  for (const key of ['log', 'logs', 'log'])
    await server.set(storage.path('A', key), (await server.revision()) - first + 1);
  await server.query(`mutation{deleteProperty(path:"${storage.path('A', 'log')}",message:"tidy"){number}}`);
  const page = async (args) =>
    (
      await server.query(
        `{history(path:"${storage.path('a', 'log')}",${args}){number time message changes{kind key value json previous}}}`,
      )
    ).history;

  const newest = await page('first:2');
  expect(newest).toEqual([
    {
      number: first + 4,
      time: expect.stringMatching(/^\d{4}-.*Z$/),
      message: 'tidy',
      changes: [{ kind: 'DELETED', key: 'log', value: null, json: null, previous: '3' }],
    },
    {
      number: first + 3,
      time: expect.any(String),
      message: null,
      changes: [{ kind: 'UPDATED', key: 'log', value: '3', json: 3, previous: '1' }],
    },
  ]);
  expect(
    (await page(`before:${first + 3}`)).map(({ number, changes }) => [number - first, changes.map(({ kind }) => kind)]),
  ).toEqual([
    [1, ['UPDATED']],
    [0, ['CREATED']],
  ]);
});

test('atRevision reads a leaf, a branch and a dependant as they were, after their deletion too', async () => {
  const storage = await server.storage({ 'a.yml': 'db: {host: h, ports: [1, 2]}\nurl: ${db.host}/x\n' });
  const first = await server.revision();
  await server.set(storage.path('a', 'db'), { host: 'g', user: 'u' });
  await server.query(`mutation{apply(edits:[{deleteDocument:{storage:"${storage.name}",document:"a"}}]){number}}`);
  const at = async (key, revision) =>
    (await server.query(`{property(path:"${storage.path('a', key)}",atRevision:${revision}){json}}`)).property?.json;
  const over = (key) => Promise.all([-1, 0, 1, 2].map((step) => at(key, first + step)));
  expect(await over('db')).toEqual([undefined, { host: 'h', ports: [1, 2] }, { host: 'g', user: 'u' }, undefined]);
  expect(await over('url')).toEqual([undefined, 'h/x', 'g/x', undefined]);
  expect(await over('db.user')).toEqual([undefined, undefined, 'u', undefined]);
  await expect(at('db', first + 3)).rejects.toThrow(/^BAD_INPUT: There is no revision/);
});

describe.each([
  ['SSE', overSse],
  ['WebSocket', overWebSocket],
])('a subscription over %s', (_transport, subscribe) => {
  test('starts from now, and gets only what it selects', async () => {
    const storage = await server.storage({ 'a.yml': 'k: 0\nother: 0\n' });
    const subscriber = await subscribe(server.url, { path: storage.path('a', 'k') });
    await server.set(storage.path('a', 'other'), 1);
    const number = await server.set(storage.path('a', 'k'), 1);
    expect(await subscriber.revisions(1)).toEqual([
      { number, changes: [{ kind: 'UPDATED', key: 'k', value: '1', previous: '0' }] },
    ]);
  });

  test('Resumable: has no gap or repeat where replay meets live', async () => {
    const storage = await server.storage({ 'a.yml': 'k: 0\npad: x\n' });
    const afterRevision = await server.revision();
    const joining = [];
    for (let value = 1; value <= 24; value++) {
      await server.set(storage.path('a', 'k'), value);
      // Large values push the first revisions out of memory, so replay starts in the journal.
      if (value >= 4 && value <= 6) await server.set(storage.path('a', 'pad'), String(value).repeat(900_000));
      if (value === 6) await server.set(storage.path('a', 'pad'), 'x');
      if (value % 6 === 0) joining.push(subscribe(server.url, { path: storage.path('a', 'k'), afterRevision }));
    }
    const subscribers = await Promise.all(joining);
    await server.set(storage.path('a', 'k'), 25);
    for (const subscriber of subscribers)
      expect(valuesOf(await subscriber.revisions(25))).toEqual(Array.from({ length: 25 }, (_, i) => `${i + 1}`));
  });

  test.each([
    [{ path: 'nonsense' }, 'is not a selector'],
    [{ afterRevision: 1_000_000 }, 'There is no revision'],
  ])('refuses %j', async (variables, message) => {
    const subscriber = await subscribe(server.url, variables);
    await subscriber.ended();
    expect(subscriber.events).toMatchObject([
      { errors: [{ message: expect.stringContaining(message), extensions: { code: 'BAD_INPUT' } }] },
    ]);
  });
});

test('a subscriber that stops reading is not buffered for, delays no other, and loses nothing', async () => {
  const storage = await server.storage({ 'a.yml': 'k: x\n' });
  // Each event repeats the value, so that a few small writes fill every buffer on the way.
  const copies = Array.from({ length: 200 }, (_, i) => `v${i}:value`).join(' ');
  const query = `subscription{changes(path:"${storage.path('a', 'k')}"){number changes{${copies}}}}`;
  const socket = net.connect(server.port, '127.0.0.1');
  socket.write(
    `GET /graphql?query=${encodeURIComponent(query)} HTTP/1.0\r\nhost: localhost\r\naccept: text/event-stream\r\n\r\n`,
  );
  await until('the subscription to be live', () => socket.read());
  const memory = async () => {
    const metrics = await (await fetch(`${server.url}/metrics`)).text();
    return ['heap_size_used', 'external_memory'].reduce(
      (sum, name) => sum + Number(new RegExp(`^nodejs_${name}_bytes (\\d+)`, 'm').exec(metrics)[1]),
      0,
    );
  };
  const other = await overSse(server.url, { path: storage.path('a', 'k') });
  const before = await memory();
  const numbers = [];
  for (let i = 0; i < 40; i++) numbers.push(await server.set(storage.path('a', 'k'), `${i}`.padEnd(30_000, 'x')));
  await other.revisions(40);
  const unread = 40 * 200 * 30_000;
  expect((await memory()) - before).toBeLessThan(unread / 2);

  const got = [];
  let tail = '';
  for await (const chunk of socket) {
    const text = tail + chunk.toString('latin1');
    for (const [, number] of text.matchAll(/"number":(\d+),/g))
      if (got.at(-1) !== Number(number)) got.push(Number(number));
    tail = text.slice(-30);
    if (got.length === 40) break;
  }
  expect(got).toEqual(numbers);
});

test('Resumable: history is compacted unless a running hook needs it, and a hook resumed from beyond gets the current values', async () => {
  const brief = await serve({ args: ['--keep-days', '0'] });
  const path = 'mollydb://s/a?key=k';
  await brief.register('s', directory({ 'a.yml': 'k: 0\nother: 1\n' }));
  const hook = await receiver({ answer: (_request, response) => response.writeHead(isUp ? 204 : 503).end() });
  let isUp = false;
  const { id } = (await brief.createHook({ uri: hook.url, path: 'mollydb://s' })).hook;
  for (const value of [1, 2, 3]) await brief.set(path, value);
  const codeAt = async (revision) =>
    (await brief.send(`{property(path:"${path}",atRevision:${revision}){value}}`)).errors?.[0].extensions.code;
  await until('compaction', async () => (await codeAt(0)) === 'COMPACTED');
  expect(valuesOf(await (await overSse(brief.url, { afterRevision: 1 })).revisions(3))).toEqual(['1', '2', '3']);

  await brief.query('mutation($id:ID!){pauseHook(id:$id){id}}', { id });
  await until('compaction', async () => (await codeAt(3)) === 'COMPACTED');
  expect([await codeAt(4), (await brief.query('{history{number}}')).history]).toEqual([undefined, []]);
  const late = await overWebSocket(brief.url, { afterRevision: 1 });
  await late.ended();
  expect(late.events[0].errors[0].extensions.code).toBe('COMPACTED');

  isUp = true;
  hook.requests.length = 0;
  await brief.query('mutation($id:ID!){resumeHook(id:$id){id}}', { id });
  await hook.bodies(2);
  await brief.set(path, 4);
  expect((await hook.bodies(3)).map(({ key, value }) => `${key}=${value}`)).toEqual(['k=3', 'other=1', 'k=4']);
});
