import path from 'node:path';
import { Client, request } from 'undici';
import { freePort, newDirectory, peerScript, scratch, startBeside, startPinned, until } from './processes.mjs';

const BIN = path.join(import.meta.dirname, '../dist/cli/main.js');
export const base64 = (text) => Buffer.from(text).toString('base64');

async function post(url, body, headers = {}) {
  const reply = await request(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
    headersTimeout: 0,
  });
  if (reply.statusCode !== 200) throw new Error(`${url} answered ${reply.statusCode}: ${await reply.body.text()}`);
  return reply.body.json();
}

/** Opens a stream. `next(text)` resolves, with the time, when a piece that holds the text arrives. */
async function openStream(url, route, body, headers) {
  const client = new Client(url, { bodyTimeout: 0 });
  const reply = await client.request({
    path: route,
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
  });
  let wanted;
  reply.body
    .on('error', () => undefined)
    .on('data', (chunk) => {
      if (wanted && chunk.includes(wanted.text)) wanted.resolve(performance.now());
    });
  const next = (text) =>
    new Promise((resolve) => {
      wanted = { text, resolve };
    });
  return { next, close: () => client.destroy() };
}

/** BENCH_NODE_FLAGS, such as --cpu-prof, go to the server's Node.js. */
export async function startMollydb({ data = newDirectory(), args = [], token = undefined, isBeside = false } = {}) {
  const flags = [
    '--expose-gc',
    '--import',
    peerScript('heap.mjs'),
    ...(process.env.BENCH_NODE_FLAGS?.split(' ') ?? []),
  ];
  const settings = ['--port', '0', '--data', data, '--root', scratch, ...(token ? ['--token', token] : []), ...args];
  const server = (isBeside ? startBeside : startPinned)(process.execPath, [...flags, BIN, 'serve', ...settings]);
  const url = await server.printed('ready at (\\S+)');
  const login = token ? { authorization: `Bearer ${token}` } : {};
  let heaps = 0;
  async function query(text, variables = undefined) {
    const { data: answer, errors } = await post(`${url}/graphql`, { query: text, variables }, login);
    if (errors) throw new Error(errors[0].message);
    return answer;
  }
  return {
    url,
    data,
    query,
    stop: server.stop,
    register: async (name, dir) =>
      (await query('mutation($name:String!,$dir:String!){register(name:$name,path:$dir){len}}', { name, dir })).register
        .len,
    set: (at, value) =>
      query('mutation($at:String!,$value:JSON){setProperty(path:$at,value:$value){number}}', { at, value }),
    addHook: (uri, at) => query('mutation($uri:String!,$at:String!){addRestHook(uri:$uri,path:$at)}', { uri, at }),
    subscribe: (at) =>
      openStream(
        url,
        '/graphql',
        { query: `subscription{changes(path:"${at}"){number changes{path value}}}` },
        { ...login, accept: 'text/event-stream' },
      ),
    async heap() {
      server.child.kill('SIGUSR2');
      return Number(await server.printed('heap (\\d+)\\n', ++heaps));
    },
  };
}

export async function startEtcd() {
  const [url, peer] = [`http://127.0.0.1:${await freePort()}`, `http://127.0.0.1:${await freePort()}`];
  const addresses = {
    'listen-client-urls': url,
    'advertise-client-urls': url,
    'listen-peer-urls': peer,
    'initial-advertise-peer-urls': peer,
    'initial-cluster': `default=${peer}`,
  };
  const server = startPinned('etcd', [
    '--data-dir',
    newDirectory(),
    ...Object.entries(addresses).map(([flag, value]) => `--${flag}=${value}`),
  ]);
  const pair = (key, value) => ({ key: base64(key), value: base64(value) });
  const put = (key, value) => post(`${url}/v3/kv/put`, pair(key, value));
  await until('etcd', () => put('ready', 'yes').catch(() => false), 30_000);
  return {
    url,
    put,
    stop: server.stop,
    watch: (key) => openStream(url, '/v3/watch', { create_request: { key: base64(key) } }),
    /** One transaction a document. */
    async load(documents) {
      for (const { properties } of documents)
        await post(`${url}/v3/kv/txn`, {
          success: properties.map(([key, value]) => ({ request_put: pair(key, value) })),
        });
    },
  };
}

/** `text` is the file that it replaces on each write. */
export async function startBareWriter(text) {
  const server = startPinned(process.execPath, [peerScript('bare-write.mjs'), newDirectory(), text]);
  const url = await server.printed('ready at (\\S+)\\n');
  return { stop: server.stop, put: (value) => post(url, { value }), watch: () => openStream(url, '/watch', {}) };
}
