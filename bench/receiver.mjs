import { once } from 'node:events';
import http from 'node:http';

/** Receives hooks. `next(text, count)` resolves, with the time, when that many bodies that hold the text have come. */
export async function startReceiver() {
  let wanted;
  const server = http.createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    let body = '';
    request.setEncoding('utf8').on('data', (chunk) => {
      body += chunk;
    });
    request.on('end', () => {
      if (wanted && body.includes(wanted.text) && --wanted.count === 0) wanted.resolve(performance.now());
      response.writeHead(204).end();
    });
  });
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    next: (text, count = 1) =>
      new Promise((resolve) => {
        wanted = { text, count, resolve };
      }),
    stop: () => server.close().closeAllConnections(),
  };
}
