import { once } from 'node:events';
import http from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { pauseAfter, request, subscribe } from '../../src/client/transport.js';

async function listening(handle) {
  const server = http.createServer(handle).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

test.each([
  ['before its reply', () => undefined],
  ['within its reply', (_, response) => response.writeHead(200, { 'content-type': 'application/json' }).write('{"da')],
])('a request ends when the server falls silent %s', async (_, handle) => {
  const endpoint = { url: await listening(handle), timeout: 0.1 };
  await expect(request(endpoint, '{ revision }')).rejects.toMatchObject({
    code: 'UNAVAILABLE',
    message: expect.stringMatching(/silent for 0.1 s\.$/),
  });
  await expect(request(endpoint, 'mutation { x }')).rejects.toThrow('may have been carried out');
});

test('a subscription lives on pings, and ends when they stop', async () => {
  let stream;
  const url = await listening((_, response) => {
    stream = response.writeHead(200, { 'content-type': 'text/event-stream' });
    stream.write(':\n\n');
  });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  const events = subscribe({ url }, 'subscription { activity }', {}, new AbortController().signal);
  await events.next();
  for (const activity of [1, 2]) {
    vi.advanceTimersByTime(39_000);
    stream.write(`data: {"data":{"activity":${activity}}}\n\n`);
    expect((await events.next()).value).toEqual({ activity });
  }
  const ended = events.next();
  vi.advanceTimersByTime(41_000);
  await expect(ended).rejects.toThrow('silent for 40 s');
});

test('a refusal keeps its extensions, and Retry-After lengthens the pause', async () => {
  const extensions = { code: 'LIMIT_EXCEEDED', problems: [{ key: 'k' }] };
  const url = await listening((_, response) =>
    response
      .writeHead(429, { 'content-type': 'application/json', 'retry-after': '3' })
      .end(JSON.stringify({ errors: [{ message: 'Too many.', extensions }] })),
  );
  const error = await request({ url }, '{ revision }').catch((refusal) => refusal);
  expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED', message: 'Too many.', extensions });
  expect(pauseAfter(error, 1)).toBeGreaterThan(3000);
});
