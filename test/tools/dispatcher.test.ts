import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { createDispatcher } from '../../src/tools/dispatcher.js';
import { createHostGuard } from '../../src/tools/host-guard.js';
import { startProxy } from './proxy.js';

const server = http.createServer((request, response) => response.end(request.headers.host));
let port: number;
beforeAll(async () => {
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  port = (server.address() as AddressInfo).port;
});
afterAll(() => void server.close());

async function find(host: string) {
  if (host !== 'known.test') throw new Error('ENOTFOUND');
  return ['127.0.0.1'];
}

async function get(host: string, allowed: string[], proxy?: string) {
  const agent = createDispatcher({ guard: createHostGuard(allowed, find), proxy, connectTimeoutMs: 5000 });
  try {
    return await (await agent.request({ origin: `http://${host}:${port}`, path: '/', method: 'GET' })).body.text();
  } finally {
    await agent.destroy();
  }
}

test('the guard judges names and addresses, with a proxy and without', async () => {
  const proxy = await startProxy();
  for (const through of [undefined, proxy.url]) {
    for (const host of ['known.test', '127.0.0.1']) {
      await expect(get(host, ['127.0.0.2'], through)).rejects.toMatchObject({ code: 'FORBIDDEN' });
    }
  }
  expect(proxy.asked).toEqual([]);
});

test('a proxy is asked for the checked address, and for a name only if that is listed', async () => {
  const proxy = await startProxy('me:secret');
  expect(await get('known.test', [], proxy.url)).toBe(`known.test:${port}`);
  await get('known.test', ['127.0.0.0/8'], proxy.url);
  await get('outside.test', ['*.test'], proxy.url);
  await expect(get('outside.test', [], proxy.url)).rejects.toThrow('--allow-host outside.test');
  expect(proxy.asked).toEqual([`127.0.0.1:${port}`, `127.0.0.1:${port}`, `outside.test:${port}`]);
  await expect(get('known.test', [], proxy.url.replace('secret', 'wrong'))).rejects.toThrow(/proxy .* answered 407/);
});

test("the environment's proxy is not used", async () => {
  const proxy = await startProxy();
  for (const name of ['HTTP_PROXY', 'http_proxy']) vi.stubEnv(name, proxy.url);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await get('known.test', [])).toBe(`known.test:${port}`);
  expect(proxy.asked).toEqual([]);
});
