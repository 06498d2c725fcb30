import path from 'node:path';
import { createClient } from 'graphql-ws';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { directory, writeFiles } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { serve } from '../support/server.js';
import { until } from '../support/wait.js';

const PATH = 'mollydb://s/app?profiles=prod';
const FILLER = Array.from({ length: 40 }, (_, i) => `filler${i}: ${i}\n`).join('');

async function world() {
  const tokens = `- {name: app, token: plain, read: ["${PATH}"]}\n- {name: app, token: trusted, read: ["${PATH}"], secrets: true}\n`;
  const own = directory({
    'tokens.yml': tokens,
    'storages/s/.mollydb.yml': 'environments: [dev, prod]\n',
    'storages/s/app.yml': `k: 0\npassword: !sensitive HUSH\nport: \${mollydb://db/pg?key=port}\n${FILLER}`,
    'storages/s/app-prod.yml': 'k: 1\n',
    'storages/db/pg.yml': 'port: 1\nother: 1\n',
  });
  const args = ['--tokens', path.join(own, 'tokens.yml'), '--storages', path.join(own, 'storages')];
  return { own, server: await serve({ token: 'admin', args }) };
}

/** Each transport gives the list that its events are added to. */
const TRANSPORTS = [
  (url, request, token) => byEventStream(`${url}/graphql`, { method: 'POST', body: JSON.stringify(request) }, token),
  (url, { query, variables }, token) =>
    byEventStream(`${url}/graphql?${new URLSearchParams({ query, variables: JSON.stringify(variables) })}`, {}, token),
  (url, request, token) => {
    const events = [];
    const connectionParams = { authorization: `Bearer ${token}` };
    const client = createClient({
      url: `${url.replace('http', 'ws')}/graphql`,
      webSocketImpl: WebSocket,
      connectionParams,
    });
    onTestFinished(() => client.dispose());
    client.subscribe(request, {
      next: (event) => events.push(event),
      error: () => undefined,
      complete: () => undefined,
    });
    return events;
  },
];

function byEventStream(url, init, token) {
  const events = [];
  const headers = { 'content-type': 'application/json', accept: 'text/event-stream', authorization: `Bearer ${token}` };
  const read = async () => {
    let text = '';
    for await (const chunk of (await fetch(url, { ...init, headers })).body.pipeThrough(new TextDecoderStream())) {
      text += chunk;
      events.splice(0, events.length, ...[...text.matchAll(/^data: (.*)\n/gm)].map(([, json]) => JSON.parse(json)));
    }
  };
  read().catch(() => undefined);
  return events;
}

test("subscribers of one config each get their own token's and variables' reply, over every transport", async () => {
  const { server } = await world();
  const query = `subscription($id:String,$key:String!){config(storage:"s",document:"app",profiles:["prod"],instance:$id){
    k:property(key:"k"){value} ...Asked}} fragment Asked on Config{property(key:$key){value}}`;
  const cases = [
    ['trusted', 'password', 'HUSH'],
    ['plain', 'password', '***'],
    ['plain', 'port', '1'],
  ];
  const subscribers = TRANSPORTS.flatMap((open, i) =>
    cases.map(([token, key, value]) => ({
      value,
      events: open(server.url, { query, variables: { id: `i${i}`, key } }, token),
    })),
  );
  const allHave = (count) => until(`${count} events`, () => subscribers.every(({ events }) => events.length === count));
  await allHave(1);
  await server.set('mollydb://s/app-prod?key=k', 2);
  await allHave(2);
  for (const { value, events } of subscribers)
    expect(events).toEqual(['1', '2'].map((k) => ({ data: { config: { k: { value: k }, property: { value } } } })));
});

test('a kept reply follows a layer, a reference, a broken file, sensitivity and its token', async () => {
  const { server, own } = await world();
  const query = '{config(storage:"s",document:"app",profiles:["prod"]){stale content}}';
  const read = async (token = 'plain') => (await server.send(query, undefined, token)).data?.config;
  const edit = async (files) => {
    await read();
    writeFiles(path.join(own, 'storages'), files);
    await server.refresh(Object.keys(files)[0].split('/')[0]);
    return read();
  };
  expect([(await read('trusted')).content.password, (await read()).content.password]).toEqual(['HUSH', '***']);
  expect(await edit({ 'db/pg.yml': 'port: 1\nother: 2\n' })).toMatchObject({ content: { k: 1, port: 1 } });
  expect(await edit({ 'db/pg.yml': 'port: 2\n' })).toMatchObject({ content: { port: 2 } });
  expect(await edit({ 's/application-prod.yml': 'added: 1\n' })).toMatchObject({ content: { added: 1 } });
  expect(await edit({ 's/app-prod.yml': 'k: [\n' })).toMatchObject({ stale: true, content: { k: 1 } });
  expect(await edit({ 's/app-prod.yml': 'k: 3\n' })).toMatchObject({ stale: false, content: { k: 3 } });
  expect(await edit({ 's/.mollydb.yml': 'environments: [prod]\nsensitive: [k]\n' })).toMatchObject({
    content: { k: '***' },
  });
  writeFiles(own, { 'tokens.yml': '- {name: app, token: plain, read: ["mollydb://db"]}\n' });
  await until('the narrowed token', async () => !(await read()));
});

test('a kept reply shows the revision of now, wherever it was asked for, and leaves other numbers alone', async () => {
  const { server } = await world();
  const config = (profile) => `config(storage:"s",document:"app",profiles:["${profile}"])`;
  const query = `{a:${config('prod')}{content at:revision revision:version} b:${config('dev')}{...F}} fragment F on Config{revision content}`;
  const { a, b } = (await server.send(query)).data;
  expect(b.revision).toBe(a.at);
  for (let i = 1; i <= 10; i++) {
    await server.set('mollydb://db/pg?key=other', i + 1);
    expect((await server.send(query)).data).toEqual({ a: { ...a, at: a.at + i }, b: { ...b, revision: a.at + i } });
  }
  await server.set('mollydb://db/pg?key=port', 2);
  expect((await server.send(query)).data.b).toMatchObject({ revision: a.at + 11, content: { port: 2 } });
});

test("a hook on a config gets that config's values and changes, and one on a config that is not kept is a warning", async () => {
  const { server, own } = await world();
  const target = await receiver();
  await server.createHook({ uri: target.url, path: `${PATH}&key=(k|port)`, sendCurrent: true });
  await target.bodies(2);
  await server.set('mollydb://s/app?key=k', 'overridden');
  for (const text of ['other: 1\n', 'port: 2\n']) {
    writeFiles(own, { 'storages/db/pg.yml': text });
    await server.refresh('db');
  }
  await server.set('mollydb://s/app-prod?key=k', 2);
  const sent = (key, value) => ({ path: `${PATH}&key=${key}`, key, value });
  expect(await target.bodies(4)).toEqual([sent('k', 1), sent('port', 1), sent('port', 2), sent('k', 2)]);

  for (const selector of ['s/*?profiles=*', '*/app?profiles=dev', 's/App?profiles=prod'])
    await server.createHook({ uri: target.url, path: `mollydb://${selector}` });
  expect(await server.problems()).toEqual([]);
  const { hook } = await server.createHook({ uri: target.url, path: `${PATH},eu` });
  expect(await server.problems()).toMatchObject([
    { severity: 'WARNING', code: 'HOOK_NOT_KEPT', message: expect.stringContaining(hook.id) },
  ]);
});
