import { spawn } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { gateTo } from './gate.js';
import { GIT_ENVIRONMENT } from './repository.js';

/**
 * Serves the repositories in `root` through `git http-backend`, to one `login` of `user:password`. A test may set
 * `intercept`, which sees each request first and answers true if it has replied.
 */
export async function startForge(root, login, tls = undefined) {
  const forge = { intercept: undefined, logins: [] };

  async function serve(request, response) {
    const given = Buffer.from(request.headers.authorization?.replace('Basic ', '') ?? '', 'base64').toString();
    forge.logins.push(given);
    if (forge.intercept?.(request, response)) return;
    if (given !== login) return response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
    const [PATH_INFO, QUERY_STRING = ''] = request.url.split('?');
    const env = {
      ...GIT_ENVIRONMENT,
      PATH_INFO,
      QUERY_STRING,
      GIT_PROJECT_ROOT: root,
      GIT_HTTP_EXPORT_ALL: '1',
      REMOTE_USER: 'forge',
      REQUEST_METHOD: request.method,
      CONTENT_TYPE: request.headers['content-type'],
      HTTP_CONTENT_ENCODING: request.headers['content-encoding'],
      GIT_PROTOCOL: request.headers['git-protocol'],
    };
    const backend = spawn('git', ['http-backend'], { env, stdio: ['pipe', 'pipe', 'ignore'] });
    request.pipe(backend.stdin).on('error', () => {});
    request.on('error', () => backend.stdin.end());
    const output = await buffer(backend.stdout);
    const end = output.indexOf('\r\n\r\n');
    if (end === -1) return response.writeHead(500).end();
    const lines = output.subarray(0, end).toString().split('\r\n');
    const { Status = '200', ...headers } = Object.fromEntries(lines.map((line) => line.split(': ')));
    response.writeHead(Number.parseInt(Status, 10), headers).end(output.subarray(end + 4));
  }

  const server = tls ? https.createServer(tls, serve) : http.createServer(serve);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return Object.assign(forge, { gate: await gateTo(server.address().port) });
}
