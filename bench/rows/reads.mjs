import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { base64, startEtcd, startMollydb } from '../contestants.mjs';
import { directoryOf, documentOf, documentsOf } from '../data.mjs';
import { alternate, compared, median } from '../figures.mjs';
import { newDirectory, peerScript, startPinned } from '../processes.mjs';

const SCRIPT = path.join(import.meta.dirname, '../requests.lua');
const JSON_TYPE = { 'content-type': 'application/json' };

function fileOf(text) {
  const file = path.join(newDirectory(), 'file');
  fs.writeFileSync(file, text);
  return file;
}

/** Answers a function that runs wrk once, with 32 connections, and fails if any reply is wrong. */
function loadOn(url, bodies, { seconds, pattern, length = '', headers = {} }) {
  const lines = fileOf(bodies.map((body) => `${JSON.stringify(body)}\n`).join(''));
  const flags = Object.entries({ ...JSON_TYPE, ...headers }).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
  return async () => {
    const { stdout } = await promisify(execFile)('wrk', [
      '-t1',
      '-c32',
      `-d${seconds}s`,
      ...flags,
      '-s',
      SCRIPT,
      url,
      '--',
      lines,
      pattern,
      `${length}`,
    ]);
    const result = JSON.parse(stdout.trim().split('\n').at(-1));
    assert.equal(result.faults, 0, `${url} gave wrong replies`);
    return result;
  };
}

const ask = (url, body, headers = {}) =>
  fetch(url, { method: 'POST', headers: { ...JSON_TYPE, ...headers }, body: JSON.stringify(body) });
const medianOf = (results, field) => median(results.map((result) => result[field]));

export async function pointReads({ medium, seconds, rounds }) {
  const documents = [...documentsOf('s', medium)];
  const properties = documents.flatMap((document) => document.properties);
  const token = 'a-scoped-token-of-the-usual-length-0123456789';
  const tokens = fileOf(`- {name: reader, token: ${token}, read: ["mollydb://other/app?key=db", "mollydb://s"]}\n`);
  const [open, guarded, etcd] = [
    await startMollydb(),
    await startMollydb({ token: 'admin', args: ['--tokens', tokens] }),
    await startEtcd(),
  ];
  for (const server of [open, guarded]) await server.register('s', directoryOf(medium));
  await etcd.load(documents);

  const ours = (p) => ({ query: 'query($p:String){property(path:$p){value}}', variables: { p } });
  const theirs = (key) => ({ key: base64(key), serializable: true });
  const headers = { authorization: `Bearer ${token}` };
  for (const [key, value] of properties.filter((_, i) => i % 331 === 0)) {
    for (const { url } of [open, guarded])
      assert.equal((await (await ask(`${url}/graphql`, ours(key), headers)).json()).data.property.value, value);
    assert.equal((await (await ask(`${etcd.url}/v3/kv/range`, theirs(key))).json()).kvs[0].value, base64(value));
  }
  const keys = properties.map(([key]) => key);
  const pattern = '^{"data":{"property":{"value":"[^"]';
  const results = await alternate(rounds, {
    open: loadOn(`${open.url}/graphql`, keys.map(ours), { seconds, pattern }),
    etcd: loadOn(`${etcd.url}/v3/kv/range`, keys.map(theirs), { seconds, pattern: '"value":"[^"]' }),
    guarded: loadOn(`${guarded.url}/graphql`, keys.map(ours), { seconds, pattern, headers }),
  });
  await Promise.all([open, guarded, etcd].map((server) => server.stop()));
  return [
    compared('Point reads', '/s', medianOf(results.open, 'rate'), 'etcd', medianOf(results.etcd, 'rate'), {
      least: 2.5,
    }),
    compared('Their p99', 'ms', medianOf(results.open, 'p99'), 'etcd', medianOf(results.etcd, 'p99'), { most: 1 }),
    compared(
      'With a scoped token',
      '/s',
      medianOf(results.guarded, 'rate'),
      'no token',
      medianOf(results.open, 'rate'),
      { least: 0.85 },
    ),
  ];
}

export async function documentReads({ small, seconds, rounds }) {
  const server = await startMollydb();
  await server.register('s', directoryOf(small));
  const body = { query: '{properties(storage:"s",document:"service-1"){key value}}' };
  const reply = await (await ask(`${server.url}/graphql`, body)).text();
  assert.deepEqual(
    JSON.parse(reply).data.properties.map(({ value }) => value),
    documentOf('s', 1).properties.map(([, value]) => value),
  );
  const fixed = startPinned(process.execPath, [peerScript('fixed-reply.mjs'), fileOf(reply)]);
  const options = { seconds, pattern: '^{"data":{"properties"', length: Buffer.byteLength(reply) };
  const results = await alternate(rounds, {
    ours: loadOn(`${server.url}/graphql`, [body], options),
    fixed: loadOn(`${await fixed.printed('ready at (\\S+)\\n')}/graphql`, [body], options),
  });
  await Promise.all([server.stop(), fixed.stop()]);
  return [
    compared(
      'One document, again and again',
      '/s',
      medianOf(results.ours, 'rate'),
      '`node:http`',
      medianOf(results.fixed, 'rate'),
      { least: 0.7 },
    ),
  ];
}
