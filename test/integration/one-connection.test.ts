// A proxy sends the requests of many clients over one connection.
import { once } from 'node:events';
import http from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { directory, writeFiles } from '../support/files.js';
import { serve } from '../support/server.js';
import { until } from '../support/wait.js';

const tokensFile = (...names) => ({
  'tokens.json': JSON.stringify(names.map((name) => ({ name, token: `token-${name}`, read: [`mollydb://s/${name}`] }))),
});

test('over one connection, each request is judged by its own Authorization header', async () => {
  const own = directory(tokensFile('a', 'b'));
  // Long enough for the replies to be kept.
  const root = directory({ 's/a.yml': `k: ${'a'.repeat(600)}\n`, 's/b.yml': `k: ${'b'.repeat(600)}\n` });
  const server = await serve({ token: 'admin', args: ['--tokens', `${own}/tokens.json`, '--storages', root] });
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const sockets = new Set();

  /** The documents that each token sees in turn, or the status of its refusal. */
  async function seenBy(...names) {
    const seen = [];
    for (const name of names) {
      const headers = { 'content-type': 'application/graphql', ...(name && { authorization: `Bearer token-${name}` }) };
      const request = http.request(`${server.url}/graphql`, { method: 'POST', agent, headers });
      const [reply] = await once(request.end('{storageList{documents{name content}}}'), 'response');
      sockets.add(reply.socket);
      const { data } = await json(reply);
      seen.push(data?.storageList[0].documents.map((document) => document.name).join() ?? reply.statusCode);
    }
    return seen;
  }

  expect(await seenBy('a', 'a', 'b', 'a', 'c', 'c', 'b', null, 'a')).toEqual([...'aaba', 401, 401, 'b', 401, 'a']);
  writeFiles(own, tokensFile('b'));
  await until('the token to go', async () => (await server.send('{revision}', {}, 'token-a')).errors);
  expect(await seenBy('a', 'b', 'a')).toEqual([401, 'b', 401]);
  expect(sockets.size).toBe(1);
});
