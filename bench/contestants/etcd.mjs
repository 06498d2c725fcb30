import assert from 'node:assert/strict';
import http2 from 'node:http2';
import { Arrivals } from '../load/arrivals.mjs';
import { listenByGrpc, listenByHttp } from '../load/listeners.mjs';
import { freePort, newDirectory, startPinned, until } from '../processes.mjs';
import { field, flag, message } from './protobuf.mjs';
import { post } from './requests.mjs';

export const base64 = (text) => Buffer.from(text).toString('base64');
export const RANGE = '/etcdserverpb.KV/Range';
/** Serializable, which is etcd's quicker kind of read. */
export const rangeOf = (key) => message(field(1, key), flag(7));
const RANGES_ANSWERED = /^grpc_server_handled_total\{grpc_code="OK",grpc_method="Range".*\} (\S+)$/m;

function callOn(session, method, request) {
  const headers = { ':method': 'POST', ':path': method, 'content-type': 'application/grpc', te: 'trailers' };
  return new Promise((resolve, reject) => {
    const chunks = [];
    let status;
    const note = (fields) => {
      status = fields['grpc-status'] === '0' ? 'OK' : fields['grpc-message'];
    };
    session
      .request(headers)
      .on('response', note)
      .on('trailers', note)
      .on('data', (chunk) => chunks.push(chunk))
      .on('error', reject)
      .on('end', () => (status === 'OK' ? resolve(Buffer.concat(chunks)) : reject(new Error(`${method}: ${status}`))))
      .end(request);
  });
}

/** One member with its default settings. All but `gateway` speaks gRPC. */
export async function startEtcd() {
  const [url, peer] = [`http://127.0.0.1:${await freePort()}`, `http://127.0.0.1:${await freePort()}`];
  const settings = {
    'data-dir': newDirectory(),
    'listen-client-urls': url,
    'advertise-client-urls': url,
    'listen-peer-urls': peer,
    'initial-advertise-peer-urls': peer,
    'initial-cluster': `default=${peer}`,
  };
  const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
  const gateway = {
    put: (key, value) => post(`${url}/v3/kv/put`, { key: base64(key), value: base64(value) }),
    async watch(key) {
      const arrivals = new Arrivals();
      const body = { create_request: { key: base64(key) } };
      await listenByHttp(url, { route: '/v3/watch', body }, arrivals.receiver());
      return arrivals;
    },
  };
  let [server, session] = [];
  async function start() {
    server = startPinned('etcd', flags);
    await until('etcd', () => gateway.put('ready', 'yes').catch(() => false), 60_000);
    session = http2.connect(url).on('error', () => undefined);
  }
  await start();
  const call = (method, ...fields) => callOn(session, method, message(...fields));
  const pair = (key, value) => [field(1, key), field(2, value)];
  /** One transaction, of at most 128 pairs. */
  const putAll = (pairs) =>
    call('/etcdserverpb.KV/Txn', ...pairs.map(([key, value]) => field(2, field(2, ...pair(key, value)))));
  const listen = (key, onEvent) =>
    listenByGrpc(url, '/etcdserverpb.Watch/Watch', message(field(1, field(1, key))), onEvent);
  return {
    url,
    gateway,
    putAll,
    listen,
    put: (key, value) => call('/etcdserverpb.KV/Put', ...pair(key, value)),
    /** It is restarted afterwards, as it reads more slowly for good once it has taken many puts at a time. */
    async load(pairs) {
      const size = pairs[0][1].length > 1000 ? 50 : 125;
      for (let at = 0; at < pairs.length; at += size) await putAll(pairs.slice(at, at + size));
      session.destroy();
      await server.stop();
      await start();
    },
    /** Answers the length of the reply. */
    async expect(key, value) {
      const reply = await callOn(session, RANGE, rangeOf(key));
      assert.ok(reply.includes(field(5, value)), `etcd has another value for ${key}`);
      return reply.length;
    },
    async watch(key) {
      const arrivals = new Arrivals();
      await listen(key, arrivals.receiver());
      return arrivals;
    },
    rangesAnswered: async () => Number(RANGES_ANSWERED.exec(await (await fetch(`${url}/metrics`)).text())[1]),
  };
}
