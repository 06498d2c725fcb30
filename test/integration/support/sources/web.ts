import { createHash } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { gateTo } from '../gate.js';
import { credentials } from '../storage.js';

/**
 * A web server on loopback, behind a gate. `handle` gets `{ method, url, headers, body, response, send }`. A test
 * may set `intercept`, which sees each request first and answers true if it has replied.
 */
export async function startWeb(handle, tls = undefined) {
  const web = { requests: [], intercept: undefined };
  async function serve(request, response) {
    const send = (status, body = '', headers = {}) => {
      const isJson = typeof body === 'object' && !Buffer.isBuffer(body);
      response.writeHead(status, { 'content-type': isJson ? 'application/json' : 'text/plain', ...headers });
      response.end(isJson ? JSON.stringify(body) : body);
      return true;
    };
    const { method, headers, url: target } = request;
    const body = await text(request).catch(() => '');
    const exchange = { method, headers, target, url: new URL(target, 'http://x'), body, response, send };
    web.requests.push(exchange);
    if (!web.intercept?.(exchange)) await handle(exchange);
  }
  const server = tls ? https.createServer(tls, serve) : http.createServer(serve);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const gate = await gateTo(server.address().port);
  const origin = `http://127.0.0.1:${gate.port()}`;
  return Object.assign(web, { gate, origin, stop: gate.stop, start: gate.start });
}

/** A login's variables, and the same with its secret spoilt. */
export const loginBy = (fields, secret) => ({
  environment: credentials(fields),
  wrongLogin: credentials({ ...fields, [secret]: `${fields[secret]}x` }),
  secrets: [fields[secret]],
});

/** Applies changes to a map, where null deletes. */
export function apply(map, changes, keyOf = (key) => key) {
  for (const [key, value] of Object.entries(changes)) {
    if (value === null) map.delete(keyOf(key));
    else map.set(keyOf(key), value);
  }
}

export async function atUrl(files) {
  const stored = new Map();
  const TOKEN = 'made-up-web-token';
  const web = await startWeb(({ url, headers, send }) => {
    if (headers.authorization !== `Bearer ${TOKEN}`) return send(401, `no such token: ${headers.authorization}`);
    const content = stored.get(url.pathname.slice(1));
    if (content === undefined) return send(404);
    const etag = `"${createHash('md5').update(content).digest('hex')}"`;
    return headers['if-none-match'] === etag ? send(304, '', { etag }) : send(200, content, { etag });
  });
  const change = (changes) => apply(stored, changes);
  change(files);
  return Object.assign(web, loginBy({ ORIGIN: web.origin, TOKEN }, 'TOKEN'), {
    path: `${web.origin}/api.yml?credentials=test`,
    missing: `${web.origin}/nowhere.yml?credentials=test`,
    change,
    serves: (file, content) => (file === 'api.yml' ? [file, content] : undefined),
  });
}
