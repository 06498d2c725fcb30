import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { applicationsOf, clientRequest, configOf, valuesIn } from '../applications.mjs';
import { startEtcd } from '../contestants/etcd.mjs';
import { startMollydb } from '../contestants/mollydb.mjs';
import { documentOf } from '../data.mjs';
import { alternateLoads, compared, count, medianOf } from '../figures.mjs';
import { grpcLoad } from '../load/h2load.mjs';
import { newMarker } from '../load/samples.mjs';
import { httpLoad } from '../load/wrk.mjs';

const WRITE_EVERY_MS = 100;

/** The load, with ten writes a second beside it. */
const withWrites = (write, load) => async () => {
  const loading = load();
  const over = loading.then(() => true);
  const writes = [];
  do writes.push(write(newMarker()));
  while (!(await Promise.race([over, sleep(WRITE_EVERY_MS, false)])));
  await Promise.all(writes);
  return loading;
};

async function bySpring(server, i) {
  const route = `/spring/s/service-${i}/prod`;
  const reply = await fetch(server.url + route);
  const text = await reply.text();
  const sources = JSON.parse(text).propertySources.map(({ source }) => source);
  const values = Object.assign({}, ...sources.reverse());
  const resolved = (value) => String(value).replace(/\$\{(.+)\}/, (_, key) => values[key]);
  const pairs = Object.entries(values).map(([key, value]) => [key, resolved(value)]);
  assert.deepEqual(Object.fromEntries(pairs), configOf(i, 'prod'));
  return { request: { route }, text, tag: reply.headers.get('etag') };
}

async function byGraphql(server, i) {
  const body = clientRequest('query', i, 'prod', `instance-${i}`);
  const data = await server.query(body.query, body.variables);
  assert.deepEqual(valuesIn(data), configOf(i, 'prod'));
  return { request: { route: '/graphql', body }, text: JSON.stringify({ data }) };
}

export async function configReads({ applications: [, applications], seconds, ...scale }) {
  const [server, etcd] = await Promise.all([startMollydb(), startEtcd()]);
  await server.register('s', applicationsOf(applications + 1));
  const write = (marker) => server.set(documentOf('s', applications).markerPath, marker);

  async function contestantsOf(name, read, pattern) {
    const replies = [];
    for (let i = 0; i < applications; i++) replies.push(await read(server, i));
    const pairs = replies.map(({ text }, i) => [`${name}/${i}`, text]);
    await etcd.load(pairs);
    const leastLength = Math.min(...replies.map(({ text }) => text.length));
    const requests = replies.map(({ request }) => request);
    return {
      replies,
      ours: withWrites(write, httpLoad(server.url, requests, { seconds, pattern, leastLength })),
      etcd: withWrites((marker) => etcd.put('other', marker), grpcLoad(etcd, pairs[applications >> 1], { seconds })),
    };
  }
  const spring = await contestantsOf('spring', bySpring, '^{"name":"service');
  const graphql = await contestantsOf('graphql', byGraphql, '^{"data":{"config":{');
  const tagged = spring.replies.map(({ request, tag }) => ({ ...request, headers: { 'if-none-match': tag } }));
  const results = await alternateLoads(scale, {
    spring: spring.ours,
    springEtcd: spring.etcd,
    graphql: graphql.ours,
    graphqlEtcd: graphql.etcd,
    unchanged: withWrites(write, httpLoad(server.url, tagged, { seconds, status: 304, pattern: '^$' })),
  });
  const rate = (name) => medianOf(results[name], 'rate');
  const theirs = "etcd's gRPC, the same bytes";
  const work = `Configs of 150 keys, spread over ${count(applications)}, by Spring's route`;
  return [
    compared(work, '/s', rate('spring'), theirs, rate('springEtcd'), { least: 1.5 }),
    compared('The same by GraphQL', '/s', rate('graphql'), theirs, rate('graphqlEtcd'), { least: 1.5 }),
    compared("By Spring's route with an ETag, answered 304", '/s', rate('unchanged'), 'without', rate('spring')),
  ];
}
