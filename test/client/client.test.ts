import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { connect } from '../../src/client/index.js';
import { directory, writeFiles } from '../support/files.js';
import { serve } from '../support/server.js';
import { sharedServer } from '../support/shared-server.js';
import { until } from '../support/wait.js';

const server = sharedServer();

async function connected(options) {
  const [errors, warnings] = [[], []];
  const config = await connect({
    url: server.url,
    document: 'app',
    onError: (error) => errors.push(error),
    onWarning: (message) => warnings.push(message),
    ...options,
  });
  onTestFinished(() => config.close());
  return { config, errors, warnings };
}

test('reads are typed, with defaults, over the layered config', async () => {
  const { name } = await server.storage({
    'app.yml': 'v: 1.10\nnone: ~\npages: {404: x, 500: y}\nl: [a]\ndb: {host: h}\ndb.port: 1\ncopy: ${pages}\n',
    'app-prod.properties': 'db.port=8080\nopen=true\n',
  });
  const { config } = await connected({ storage: name, profiles: ['prod'] });
  expect([
    config.string('v'),
    config.number('v'),
    config.number('db.port'),
    config.boolean('open'),
    config.string('copy.404'),
  ]).toEqual(['1.10', 1.1, 8080, true, 'x']);
  expect([
    config.get('db'),
    config.get('pages'),
    config.get('l'),
    config.get('none', 1),
    config.get('lost', 1),
  ]).toEqual([{ host: 'h', port: '8080' }, { 404: 'x', 500: 'y' }, ['a'], null, 1]);
  expect([config.number('lost', 4), config.string('none', 'd'), config.revision]).toEqual([
    4,
    'd',
    await server.revision(),
  ]);
  expect(() => config.number('db.host')).toThrow('"db.host" is not a number');
  expect(() => config.string('lost')).toThrow('no value for "lost"');
  await expect(connected({ storage: 'none' })).rejects.toMatchObject({ code: 'NOT_FOUND' });
});

test("a branch has the shape that the server gives it, and is the caller's to change", async () => {
  const storage = await server.storage({
    'app.yml': 'pod:\n  labels: {app.kubernetes.io/name: web}\n  ranks: {"0": a, "1": b}\n  l: [{a.b: 1}]\nnone: []\n',
  });
  const { config } = await connected({ storage: storage.name });
  const pod = { labels: { 'app.kubernetes.io/name': 'web' }, ranks: { 0: 'a', 1: 'b' }, l: [{ 'a.b': 1 }] };
  expect([config.value.pod, config.get('pod'), config.get('pod.ranks')]).toEqual([pod, pod, pod.ranks]);
  config.get('none').push('mine');
  config.get('').pod = 'mine';
  expect([config.get('none'), config.get('')]).toEqual([[], { pod, none: [] }]);
});

test('the start of some dotted names is a branch too, nested at every dot', async () => {
  const storage = await server.storage({ 'app.properties': 'spring.db.url=u\nspring.hosts.0=a\nspring.pages.404=x\n' });
  const { config } = await connected({ storage: storage.name });
  expect(config.get('spring')).toEqual({ db: { url: 'u' }, hosts: ['a'], pages: { 404: 'x' } });
});

test('watch hears of its own key only: through another storage, and from a new layer', async () => {
  const db = await server.storage({ 'mongo.yml': 'port: 1\n' });
  const storage = await server.storage({ 'app.yml': `db:\n  port: \${${db.name}.mongo.port}\nother: 0\n` });
  const { config, errors } = await connected({ storage: storage.name, profiles: ['prod'] });
  const heard = [];
  config.watch('db', () => Promise.reject(new Error('mine')));
  const stop = config.watch('db.port', (next, previous) => heard.push([previous, next]));
  await server.set(storage.path('app', 'other'), 1);
  await until('the other key', () => config.get('other') === 1);
  await server.set(db.path('mongo', 'port'), 2);
  await until('the port', () => heard.length === 1);
  storage.write({ 'app-prod.yml': 'db.port: 3\n' });
  await until('the layer', () => heard.length === 2);
  stop();
  storage.write({ 'app-prod.yml': 'db.port: 4\n' });
  await until('the last edit', () => config.get('db.port') === 4);
  expect([heard, errors[0].message]).toEqual([
    [
      [1, 2],
      [2, 3],
    ],
    'mine',
  ]);
});

test('a version that fails the schema, or is unresolved, never replaces the last valid one', async () => {
  const storage = await server.storage({ 'app.yml': 'port: 1\nname: x\n' });
  const schema = z.object({ port: z.number().refine(async (port) => port > 0), workers: z.number().default(2) });
  const { config, errors } = await connected({ storage: storage.name, schema });
  await server.set(storage.path('app', 'port'), -1);
  await until('the first refusal', () => errors.length === 1);
  await expect(connected({ storage: storage.name, schema })).rejects.toMatchObject({ code: 'INVALID_DOCUMENT' });
  storage.write({ 'app.yml': 'port: 2\nname: ${mollydb://none/a?key=k}\n' });
  await until('the second refusal', () => errors.length === 2);
  expect([config.value, errors.map(({ message }) => message)]).toEqual([
    { port: 1, workers: 2 },
    [expect.stringContaining('port: '), expect.stringMatching(/^The config is stale.* s\d+\/app.yml:2:/)],
  ]);
  await server.set(storage.path('app', 'name'), 'y');
  await until('the valid version', () => config.value.port === 2);
});

test('where the server keeps no last good version, the client does, and a misspelt profile is a warning', async () => {
  const storage = await server.storage({
    'app.yml': 'workers: 1\n',
    'app-prod.yml': 'k: 0\n',
    'app-eu.yml': 'workers: 2\n',
    'app.schema.json': '{"properties":{"workers":{"maximum":10}}}',
    'lost.yml': 'k: ${mollydb://none/a?key=k}\n',
  });
  const { config, errors, warnings } = await connected({ storage: storage.name, profiles: ['prdo', 'eu'] });
  expect(warnings).toEqual([expect.stringContaining('"prdo". Did you mean "prod"?')]);
  storage.write({ 'app-eu.yml': 'workers: 999\n' });
  await until('the refusal', () => errors.length === 1);
  expect([config.get('workers'), errors[0].code]).toEqual([2, 'INVALID_DOCUMENT']);
  storage.write({ 'app-eu.yml': 'workers: 3\n' });
  await until('the good version', () => config.get('workers') === 3);
  await expect(connected({ storage: storage.name, document: 'lost' })).rejects.toThrow('"k" holds a reference');
  expect(warnings).toHaveLength(1);
});

test('it starts from its cache while the server is down, and catches up across restarts and a replaced journal', async () => {
  const storages = directory({ 's/app.yml': 'k: 1\nsecret: !sensitive hunter2\n' });
  const tokens = path.join(directory({ 't.yml': '- {name: app, token: plain, read: ["mollydb://s"]}\n' }), 't.yml');
  const settings = { token: 'admin', args: ['--storages', storages, '--tokens', tokens] };
  const first = await serve(settings);
  const options = {
    url: first.url,
    token: 'plain',
    storage: 's',
    cacheFile: path.join(directory(), 'deep/cache.json'),
  };
  for (const value of [2, 3]) await first.set('mollydb://s/app?key=k', value);
  const { config: early } = await connected(options);
  expect(() => early.get('secret')).toThrow('"secrets" right');
  expect(fs.statSync(options.cacheFile).mode & 0o777).toBe(0o600);
  await expect(connected({ ...options, token: 'wrong' })).rejects.toMatchObject({ code: 'UNAUTHENTICATED' });
  await first.stop('SIGKILL');

  const { config: late, errors } = await connected(options);
  expect([late.get('k'), errors[0].code]).toEqual([3, 'UNAVAILABLE']);
  await expect(connected({ ...options, document: 'other' })).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  writeFiles(storages, { 's/app.yml': 'k: 4\nsecret: !sensitive hunter2\n' });
  const second = await serve({ ...settings, port: first.port, data: first.data });
  await until('both to catch up', () => early.get('k') === 4 && late.get('k') === 4);
  await second.stop();

  writeFiles(storages, { 's/app.yml': 'k: 5\n' });
  await serve({ ...settings, port: first.port });
  await until('both to read afresh', () => early.get('k') === 5 && late.get('k') === 5);
});

test('the client loads no package, and nothing of the server', () => {
  const dist = path.join(import.meta.dirname, '../../dist');
  const loaded = new Set([path.join(dist, 'client/index.js')]);
  const packages = [];
  for (const file of loaded) {
    for (const [, specifier] of fs.readFileSync(file, 'utf8').matchAll(/\b(?:from|import|require)\s*\(?'([^']+)'/g)) {
      if (specifier.startsWith('.')) loaded.add(path.join(path.dirname(file), specifier));
      else if (!specifier.startsWith('node:')) packages.push(specifier);
    }
  }
  expect([packages, [...new Set([...loaded].map((file) => path.basename(path.dirname(file))))].sort()]).toEqual([
    [],
    ['client', 'model', 'tools'],
  ]);
});
