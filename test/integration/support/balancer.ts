import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** Stands in front of servers as a load balancer does. `route` answers the URL for a request's body, or nothing for a 502. */
export async function balancer(route) {
  const server = http.createServer(async (request, response) => {
    const body = await text(request);
    const target = route(body);
    if (!target) return response.writeHead(502).end();
    const onward = http.request(target + request.url, { method: request.method, headers: request.headers }, (reply) => {
      response.writeHead(reply.statusCode, reply.headers).flushHeaders();
      reply.on('error', () => response.destroy()).pipe(response);
    });
    onward.on('error', () => response.destroy()).end(body);
    response.on('close', () => onward.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, cut: () => server.closeAllConnections() };
}
