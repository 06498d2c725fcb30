import { once } from 'node:events';
import http from 'node:http';
import path from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { directory, readText, writeFiles } from '../support/files.js';
import { copySamples } from '../support/pages.js';
import { apiOf, serve } from '../support/server.js';
import { overSse, overWebSocket } from '../support/subscriber.js';
import { until } from '../support/wait.js';
import { launchChromium, photograph } from './support/browser.js';
import { behindNginx } from './support/nginx.js';

let browser;

beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

async function newPage() {
  const context = await browser.newContext({ viewport: { width: 1300, height: 900 } });
  onTestFinished(() => context.close());
  return context.newPage();
}

async function serveSamples(options = {}) {
  const storages = path.join(copySamples(), 'storages');
  return { storages, server: await serve({ ...options, args: ['--storages', storages, ...(options.args ?? [])] }) };
}

async function run(page, example) {
  await page.locator('.graphiql-execute-button[aria-haspopup]').click();
  await page.getByRole('menuitem', { name: example }).click();
}

const shows = (page, selector, text) =>
  until(
    `${selector} to show ${text}`,
    async () => (await page.locator(selector).innerText()).replace(/\s/g, ' ').includes(text),
    60_000,
  );

test.each([
  ['directly', '/graphql', ({ url }) => url],
  ['behind nginx at a sub-path', '/', behindNginx],
])('GraphiQL runs its examples %s, with no network', async (_how, route, urlOf) => {
  const { server, storages } = await serveSamples();
  const url = await urlOf(server);
  const page = await newPage();
  const [origins, errors] = [new Set(), []];
  page.on('request', (request) => request.url().startsWith('data:') || origins.add(new URL(request.url()).origin));
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  await page.goto(url + route);
  const results = {
    Storages: '"mongodb"',
    LogLevels: '"INFO"',
    History: '"database.hostname"',
    OneProperty: '"27017"',
  };
  for (const [example, text] of Object.entries(results)) {
    await run(page, example);
    await shows(page, '.graphiql-response', text);
  }
  await photograph(page, 'examples.png');
  const subscribed = page.waitForResponse((response) => response.headers()['content-type'] === 'text/event-stream');
  await run(page, 'Changes');
  await subscribed;
  writeFiles(storages, { 'ms/application.yml': 'log:\n  level: TRACE\n' });
  await shows(page, '.graphiql-response', '"TRACE"');
  expect([[...origins], errors]).toEqual([[new URL(url).origin], []]);
  expect(await page.getByRole('link', { name: 'Console' }).evaluate((link) => link.href)).toBe(`${url}/ui/`);
});

test("the docs' nginx passes on event streams and WebSockets, a page's too", async () => {
  const storages = directory({ 'ms/application.yml': 'log: {level: INFO}\n' });
  const url = await behindNginx(await serve({ args: ['--storages', storages] }));
  const subscribers = [await overSse(url, {}), await overWebSocket(url, {})];
  const number = await apiOf(url).set('mollydb://ms/application?key=log.level', 'WARN');
  for (const subscriber of subscribers) expect(await subscriber.revisions(1)).toMatchObject([{ number }]);
  const page = await newPage();
  await page.goto(`${url}/healthz`);
  expect(await page.evaluate(drive, url)).toBe(5);
});

test('with a token GraphiQL still loads, shows where to put it, and works once it is there', async () => {
  const { server } = await serveSamples({ token: 'sesame' });
  const page = await newPage();
  await page.goto(server.url);
  await shows(page, '.graphiql-editor-tool', '"Authorization": "Bearer TOKEN"');
  await run(page, 'OneProperty');
  await shows(page, '.graphiql-response', 'UNAUTHENTICATED');
  await photograph(page, 'token.png');
  await page.locator('.graphiql-editor-tool .view-line', { hasText: 'TOKEN' }).click();
  for (const key of ['End', 'ArrowLeft', ...Array(5).fill('Backspace')]) await page.keyboard.press(key);
  await page.keyboard.type('sesame');
  await run(page, 'OneProperty');
  await shows(page, '.graphiql-response', '"27017"');
});

/** Runs in a page: tries every way that a page has to make a request, and answers what it could read. */
async function drive(url) {
  const query = 'mutation{setProperty(path:"mollydb://ms/application?key=banner",value:"DRIVEN"){changes{value}}}';
  const read = (reply) => reply.then((response) => response.text()).catch(() => '');
  const post = (mode, type, body) =>
    read(fetch(`${url}/graphql`, { method: 'POST', mode, headers: { 'content-type': type }, body }));
  const loaded = (element) =>
    new Promise((resolve) => document.body.append(Object.assign(element, { onload: () => resolve('') })));
  const get = `${url}/graphql?query=${encodeURIComponent('{properties{value}}')}`;
  const frame = Object.assign(document.createElement('iframe'), { name: 'sink' });
  await loaded(frame);
  const form = Object.assign(document.createElement('form'), {
    method: 'POST',
    action: `${url}/graphql`,
    target: 'sink',
    innerHTML: '<input name="query">',
  });
  form.firstChild.value = query;
  document.body.append(form);
  const answers = await Promise.all([
    post('cors', 'application/json', JSON.stringify({ query })),
    post('no-cors', 'text/plain', JSON.stringify({ query })),
    post('no-cors', 'application/x-www-form-urlencoded', new URLSearchParams({ query }).toString()),
    read(fetch(get)),
    new Promise((resolve) => {
      frame.onload = () => resolve('');
      form.submit();
    }),
    new Promise((resolve) =>
      Object.assign(new EventSource(get), { onerror: () => resolve('') }).addEventListener('next', ({ data }) =>
        resolve(data),
      ),
    ),
    new Promise((resolve) => {
      const socket = new WebSocket(`${url.replace('http', 'ws')}/graphql`, 'graphql-transport-ws');
      const send = (message) => socket.send(JSON.stringify(message));
      socket.onerror = () => resolve('');
      socket.onopen = () => send({ type: 'connection_init' });
      socket.onmessage = ({ data }) =>
        data.includes('connection_ack') ? send({ type: 'subscribe', id: '1', payload: { query } }) : resolve(data);
    }),
  ]);
  return answers.filter((answer) => answer.includes('"data"')).length;
}

test('a page from another port or a foreign Host can neither write nor read, unless --cors-origin lets it', async () => {
  const site = http.createServer((_request, response) =>
    response.writeHead(200, { 'content-type': 'text/html' }).end('<body></body>'),
  );
  await once(site.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => site.close().closeAllConnections());
  const origin = `http://127.0.0.1:${site.address().port}`;
  const page = await newPage();
  const { server, storages } = await serveSamples();
  const rebound = `http://rebound.test:${server.port}`;
  for (const [from, to] of [
    [origin, server.url],
    [`${rebound}/healthz`, rebound],
  ]) {
    await page.goto(from);
    expect(await page.evaluate(drive, to)).toBe(0);
  }
  expect(readText(storages, 'ms/application.yml')).not.toContain('DRIVEN');

  const open = await serveSamples({ args: ['--cors-origin', origin] });
  await page.goto(origin);
  expect(await page.evaluate(drive, open.server.url)).toBe(4);
  expect(readText(open.storages, 'ms/application.yml')).toContain('DRIVEN');
});
