import assert from 'node:assert/strict';
import { base64, startEtcd } from '../contestants/etcd.mjs';
import { startMollydb } from '../contestants/mollydb.mjs';
import { post } from '../contestants/requests.mjs';
import { directoryOf, documentOf, documentsOf } from '../data.mjs';
import { alternateLoads, bounded, compared, count, medianOf, quantile } from '../figures.mjs';
import { grpcLoad } from '../load/h2load.mjs';
import { prepareReads, readsDuring } from '../load/samples.mjs';
import { httpLoad } from '../load/wrk.mjs';
import { fileOf, peerScript, startPinned } from '../processes.mjs';

const propertiesOf = (size) => [...documentsOf('s', size)].flatMap((document) => document.properties);

export async function pointReads({ medium, seconds, ...scale }) {
  const properties = propertiesOf(medium);
  const token = 'a-scoped-token-of-the-usual-length-0123456789';
  const tokens = fileOf(`- {name: reader, token: ${token}, read: ["mollydb://other/app?key=db", "mollydb://s"]}\n`);
  const [open, guarded, etcd] = await Promise.all([
    startMollydb(),
    startMollydb({ token: 'admin', args: ['--tokens', tokens] }),
    startEtcd(),
  ]);
  for (const server of [open, guarded]) await server.register('s', directoryOf(medium));
  await etcd.load(properties);

  const ours = (p) => ({ query: 'query($p:String){property(path:$p){value}}', variables: { p } });
  const theirs = (key) => ({ key: base64(key), serializable: true });
  const login = { authorization: `Bearer ${token}` };
  for (const [key, value] of properties.filter((_, i) => i % 331 === 0)) {
    for (const { url } of [open, guarded])
      assert.equal((await post(`${url}/graphql`, ours(key), login)).data.property.value, value);
    assert.equal((await post(`${etcd.url}/v3/kv/range`, theirs(key))).kvs[0].value, base64(value));
  }
  const each = (route, bodyOf, headers) => properties.map(([key]) => ({ route, body: bodyOf(key), headers }));
  const pattern = '^{"data":{"property":{"value":"[^"]';
  const middle = properties[properties.length / 2];
  const results = await alternateLoads(scale, {
    guarded: httpLoad(guarded.url, each('/graphql', ours, login), { seconds, pattern }),
    open: httpLoad(open.url, each('/graphql', ours), { seconds, pattern }),
    grpc: grpcLoad(etcd, middle, { seconds }),
    multiplexed: grpcLoad(etcd, middle, { seconds, isMultiplexed: true }),
    gateway: httpLoad(etcd.url, each('/v3/kv/range', theirs), { seconds, pattern: '"value":"[^"]' }),
  });
  const [rate, p99] = ['rate', 'p99'].map((field) => (name) => medianOf(results[name], field));
  return [
    compared('Point reads', '/s', rate('open'), "etcd's gRPC", rate('grpc'), { least: 1.8 }),
    compared('The same', '/s', rate('open'), "etcd's gRPC, all on one connection", rate('multiplexed')),
    compared('The same', '/s', rate('open'), "etcd's JSON gateway", rate('gateway'), { least: 2.5 }),
    compared('Their p99', 'ms', p99('open'), "etcd's gRPC", p99('grpc'), { most: 1 }),
    compared('With a scoped token', '/s', rate('guarded'), 'no token', rate('open'), { least: 0.85 }),
  ];
}

export async function readsBesideBulk({ medium, seconds, rounds }) {
  const server = await startMollydb();
  await server.register('s', directoryOf(medium));
  await prepareReads(server);
  const body = { query: '{properties(storage:"s"){path value}}' };
  const data = await server.query(body.query);
  assert.deepEqual(new Map(data.properties.map(({ path, value }) => [path, value])), new Map(propertiesOf(medium)));
  const bulk = httpLoad(server.url, [{ route: '/graphql', body }], {
    seconds: seconds * rounds * 2,
    connections: 4,
    pattern: '^{"data":{"properties"',
    leastLength: JSON.stringify({ data }).length,
  });
  const waits = await readsDuring(server, async () => assert.ok((await bulk()).rate > 0, 'no large reply came'));
  const work = `A point read's p99 beside four clients that each read ${count(medium)} properties`;
  return [bounded(work, 'ms', quantile(waits, 0.99), 50)];
}

export async function documentReads({ small, seconds, ...scale }) {
  const server = await startMollydb();
  await server.register('s', directoryOf(small));
  const body = { query: '{properties(storage:"s",document:"service-1"){key value}}' };
  const data = await server.query(body.query);
  assert.deepEqual(
    data.properties.map(({ value }) => value),
    documentOf('s', 1).properties.map(([, value]) => value),
  );
  const reply = JSON.stringify({ data });
  const fixed = startPinned(process.execPath, [peerScript('fixed-reply.mjs'), fileOf(reply)]);
  const options = { seconds, pattern: '^{"data":{"properties"', leastLength: reply.length };
  const loadOn = (url) => httpLoad(url, [{ route: '/graphql', body }], options);
  const results = await alternateLoads(scale, {
    ours: loadOn(server.url),
    fixed: loadOn(await fixed.printed('ready at (\\S+)\\n')),
  });
  const rate = (name) => medianOf(results[name], 'rate');
  return [compared('One document, again and again', '/s', rate('ours'), '`node:http`', rate('fixed'), { least: 0.7 })];
}
