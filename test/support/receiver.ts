import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { until } from './wait.js';

/** A hook's receiver on loopback. `answer(request, response)` may answer in its own way; by default it is 204. */
export async function receiver({ port = 0, answer = (_request, response) => response.writeHead(204).end() } = {}) {
  const requests = [];
  const server = http.createServer(async (incoming, response) => {
    const raw = await text(incoming);
    const request = {
      method: incoming.method,
      url: incoming.url,
      headers: incoming.headers,
      raw,
      body: JSON.parse(raw),
      time: Date.now(),
    };
    requests.push(request);
    answer(request, response);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const close = () => {
    server.close();
    server.closeAllConnections();
  };
  onTestFinished(close);
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    port: server.address().port,
    requests,
    close,
    /** Waits for at least `count` requests, and answers the bodies of all so far. */
    async bodies(count) {
      await until(`${count} hook requests`, () => requests.length >= count);
      return requests.map(({ body }) => body);
    },
  };
}
