import { once } from 'node:events';
import http from 'node:http';
import { Arrivals } from './arrivals.mjs';

/** Receives hooks. Each URL counts as one receiver. */
export async function startReceiver() {
  const arrivals = new Arrivals();
  const server = http.createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    let body = '';
    request.setEncoding('utf8').on('data', (chunk) => {
      body += chunk;
    });
    request.on('end', () => {
      arrivals.note(request.url, body);
      response.writeHead(204).end();
    });
  });
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, arrivals, stop: () => server.close() };
}
