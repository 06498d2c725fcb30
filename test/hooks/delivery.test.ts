import fs from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { Webhook } from 'standardwebhooks';
import { describe, expect, test } from 'vitest';
import { retryDelay } from '../../src/hooks/verdict.js';
import { receiver } from '../support/receiver.js';
import { sharedServer } from '../support/shared-server.js';
import { until } from '../support/wait.js';

const server = sharedServer({ args: ['--hook-timeout-seconds', '1.5'] });
const bodySchema = new Ajv2020().compile(
  JSON.parse(fs.readFileSync(new URL('../../schema/hook-bodies.schema.json', import.meta.url), 'utf8')),
);
const hookOf = async (id) =>
  (
    await server.query('query($id:ID){hooks(id:$id){uri state deliveredRevision attempts{revision status error}}}', {
      id,
    })
  ).hooks[0];
const operate = (name, id, more = '') => server.query(`mutation($id:ID!){${name}(id:$id${more}){state}}`, { id });

/** A storage with one key, and a hook on it. */
async function hooked(answer = undefined, input = {}) {
  const storage = await server.storage({ 'a.yml': 'k: 0\n' });
  const target = await receiver({ answer });
  const { hook, secret } = await server.createHook({ uri: target.url, path: storage.path('a', 'k'), ...input });
  const values = async (count) => (await target.bodies(count)).map(({ value }) => value);
  return { storage, target, id: hook.id, secret, values, set: (value) => server.set(storage.path('a', 'k'), value) };
}

test("mollyDB's hook gets exactly path, key and value, through a reference from another storage", async () => {
  const db = await server.storage({ 'mongo.yml': 'port: 1\n' });
  const ms = await server.storage({ 'api.yml': `db: \${mollydb://${db.name}/mongo?key=port}\n` });
  const target = await receiver();
  const args = `(uri:"${target.url}/port?x=1",verb:"PUT",path:"${ms.path('api', 'db')}")`;
  expect(await server.query(`mutation{addRestHook${args} propertyRestHook${args}}`)).toEqual({
    addRestHook: 'property hooked',
    propertyRestHook: 'property hooked',
  });
  db.write({ 'mongo.yml': 'port: 27030\n' });
  await target.bodies(1);
  expect(target.requests).toMatchObject([
    {
      method: 'PUT',
      url: '/port?x=1',
      raw: JSON.stringify({ path: ms.path('api', 'db'), key: 'db', value: 27030 }),
      headers: {
        'content-type': 'application/json',
        'mollydb-change': 'updated',
        'mollydb-revision': `${await server.revision()}`,
      },
    },
  ]);
  expect(bodySchema(target.requests[0].body)).toBe(true);
  const count = async () =>
    (await server.query('{hooks{uri}}')).hooks.filter(({ uri }) => uri.startsWith(target.url)).length;
  expect(await count()).toBe(1);
  expect([await server.query(`mutation{deleteRestHook${args}}`), await count()]).toEqual([
    { deleteRestHook: 'property hooked was deleted!' },
    0,
  ]);
});

test('selectors pick a key, a branch, a document, a storage, a glob or a regular expression', async () => {
  const storage = await server.storage({});
  const target = await receiver();
  const expected = {
    '/App?key=db.port': ['db.port'],
    '/app?key=db': ['db.port', 'db.pool.max'],
    '/App': ['db.port', 'db.pool.max', 'dbx'],
    '': ['db.port', 'db.pool.max', 'dbx', 'eu.port'],
    '/*?key=*.port': ['db.port'],
    '/**?key=**.port': ['db.port', 'eu.port'],
    '/App?key=db.(po\\w+)': ['db.port', 'db.pool.max'],
  };
  const selectors = Object.keys(expected);
  for (const [i, selector] of selectors.entries()) {
    await server.createHook({
      uri: `${target.url}/${i}`,
      path: `mollydb://${storage.name}${selector}`,
      format: 'REVISION',
    });
  }
  const edits = Object.entries({ 'App.yml': 'db: {port: 1, pool: {max: 2}}\ndbx: 3\n', 'eu/b.yml': 'eu: {port: 4}\n' });
  await server.query('mutation($edits:[Edit!]!){apply(edits:$edits){number}}', {
    edits: edits.map(([file, text]) => ({ putDocument: { storage: storage.name, file, text } })),
  });
  await target.bodies(selectors.length);
  expect(
    Object.fromEntries(
      target.requests.map(({ url, body }) => [selectors[url.slice(1)], body.changes.map(({ key }) => key)]),
    ),
  ).toEqual(expected);
});

test('creations and deletions are sent, and a value that is unresolved or unchanged is not', async () => {
  const { storage, target, set, values } = await hooked();
  await set('${mollydb://none/a?key=k}');
  await set(1);
  await set('${mollydb://none/a?key=k|1}');
  await server.query(`mutation{deleteProperty(path:"${storage.path('a', 'k')}"){number}}`);
  await set([]);
  expect(await values(3)).toEqual([1, null, []]);
  expect(target.requests.map(({ headers }) => headers['mollydb-change'])).toEqual(['updated', 'deleted', 'created']);
});

test('the REVISION format is signed, carries custom headers, and can start with the current values', async () => {
  const { storage, target, secret } = await hooked(undefined, {
    format: 'REVISION',
    headers: { 'X-Team': 'blue' },
    sendCurrent: true,
  });
  const path = storage.path('a', 'k');
  const { number } = (await server.query(`mutation{setProperty(path:"${path}",value:"é",message:"why"){number}}`))
    .setProperty;
  expect(await target.bodies(2)).toEqual([
    {
      revision: number - 1,
      time: expect.any(String),
      author: null,
      message: null,
      changes: [{ kind: 'CREATED', path, key: 'k', value: 0, previous: null }],
    },
    {
      revision: number,
      time: expect.any(String),
      author: null,
      message: 'why',
      changes: [{ kind: 'UPDATED', path, key: 'k', value: 'é', previous: 0 }],
    },
  ]);
  for (const { raw, headers, body } of target.requests) {
    expect([new Webhook(secret).verify(raw, headers), headers['x-team'], bodySchema(body)]).toEqual([
      body,
      'blue',
      true,
    ]);
    expect(() => new Webhook(secret).verify(`${raw} `, headers)).toThrow();
  }
});

test('the PING format is one empty, signed request a revision', async () => {
  const storage = await server.storage({ 'a.yml': 'k: 0\nl: 0\n' });
  const target = await receiver();
  const { secret } = await server.createHook({ uri: target.url, path: `mollydb://${storage.name}`, format: 'PING' });
  const both = await server.query('mutation($edits:[Edit!]!){apply(edits:$edits){number}}', {
    edits: ['k', 'l'].map((key) => ({ set: { path: storage.path('a', key), value: 1 } })),
  });
  await server.set(storage.path('a', 'k'), '${mollydb://none/a?key=k}');
  const last = await server.set(storage.path('a', 'l'), 2);
  await target.bodies(2);
  expect(target.requests.map(({ headers }) => Number(headers['mollydb-revision']))).toEqual([both.apply.number, last]);
  for (const { raw, headers, body } of target.requests)
    expect([raw, new Webhook(secret).verify(raw, headers), bodySchema(body)]).toEqual(['{}', {}, true]);
});

test.each([
  ['whsec_c2VjcmV0c2VjcmV0', undefined],
  ['not base64!', { format: 'raw' }],
])('the secret %s verifies', async (secret, options) => {
  const { target } = await hooked(undefined, { secret, sendCurrent: true });
  const [body] = await target.bodies(1);
  expect(new Webhook(secret, options).verify(target.requests[0].raw, target.requests[0].headers)).toEqual(body);
});

test("a URL's login is sent as Basic, and its password is not shown", async () => {
  const { storage, target } = await hooked();
  const { hook } = await server.createHook({
    uri: target.url.replace('//', '//me:p%40ss@'),
    path: storage.path('a', 'k'),
    sendCurrent: true,
  });
  await target.bodies(1);
  expect([target.requests[0].headers.authorization, (await hookOf(hook.id)).uri]).toEqual([
    `Basic ${btoa('me:p@ss')}`,
    expect.stringContaining('me:***@'),
  ]);
});

describe('the retry table', () => {
  const first = (answer) => {
    let count = 0;
    return (request, response) => (count++ === 0 ? answer(response, request) : response.writeHead(200).end('ok'));
  };

  test.each([
    ['500', (response) => response.writeHead(500).end(), { status: 500 }],
    ['404', (response) => response.writeHead(404).end(), { status: 404 }],
    ['a redirect', (response) => response.writeHead(307, { location: '/elsewhere' }).end(), { status: 307 }],
    ['a reset', (response) => response.destroy(), { status: null, error: expect.any(String) }],
    ['a time-out', () => undefined, { status: null, error: 'No answer within 1.5 s.' }],
  ])('%s is retried with the same id, and later changes wait', async (_what, answer, attempt) => {
    const { target, id, set, values } = await hooked(first(answer));
    await set(1);
    const last = await set(2);
    expect(await values(3)).toEqual([1, 1, 2]);
    const ids = target.requests.map(({ headers }) => headers['webhook-id']);
    expect([ids[0] === ids[1], ids[1] === ids[2], target.requests.map(({ url }) => url)]).toEqual([
      true,
      false,
      ['/', '/', '/'],
    ]);
    await until('the cursor to move', async () => (await hookOf(id)).deliveredRevision === last);
    expect(await hookOf(id)).toMatchObject({
      state: 'ACTIVE',
      attempts: [{ status: 200, revision: last }, { status: 200 }, attempt],
    });
  });

  test.each([400, 422])('%i is recorded and skipped', async (status) => {
    const { id, set, values } = await hooked(first((response) => response.writeHead(status).end()));
    await set(1);
    await set(2);
    expect(await values(2)).toEqual([1, 2]);
    expect((await hookOf(id)).attempts.at(-1).status).toBe(status);
  });

  test('400 is retried with retryRefused', async () => {
    const { set, values } = await hooked(
      first((response) => response.writeHead(400).end()),
      { retryRefused: true },
    );
    await set(1);
    await set(2);
    expect(await values(3)).toEqual([1, 1, 2]);
  });

  test('410 pauses the hook, which carries on from there when resumed', async () => {
    const { id, set, values } = await hooked(first((response) => response.writeHead(410).end()));
    const number = await set(1);
    await until('the pause', async () => (await hookOf(id)).state === 'PAUSED');
    await set(2);
    expect([await values(1), (await hookOf(id)).deliveredRevision]).toEqual([[1], number - 1]);
    await operate('resumeHook', id);
    expect(await values(3)).toEqual([1, 1, 2]);
  });

  test('a hook told to come back much later is RETRYING, shows in the metrics, and delays no other', async () => {
    const { storage, id, set, values } = await hooked(
      first((response) => response.writeHead(429, { 'retry-after': '3600' }).end()),
    );
    const other = await receiver();
    await server.createHook({ uri: other.url, path: storage.path('a', 'k') });
    for (const value of [1, 2, 3]) await set(value);
    await other.bodies(3);
    await until('the failure', async () => (await hookOf(id)).state === 'RETRYING');
    const metrics = await (await fetch(`${server.url}/metrics`)).text();
    expect(metrics).toContain(`mollydb_hook_lag_revisions{hook="${id}"} 3\n`);
    expect(metrics).toContain(`mollydb_hook_failures_total{hook="${id}"} 1\n`);
    await operate('resumeHook', id);
    expect(await values(4)).toEqual([1, 1, 2, 3]);
  });

  test('the wait doubles from 200 ms to 60 s with jitter, unless Retry-After says otherwise', () => {
    const waits = (failures) => Array.from({ length: 50 }, () => retryDelay({ status: 500 }, failures));
    for (const [failures, least, most] of [
      [1, 200, 300],
      [2, 400, 600],
      [5, 3200, 4800],
      [5000, 40_000, 60_000],
    ]) {
      expect(waits(failures).filter((wait) => wait < least - 1e-6 || wait > most)).toEqual([]);
      expect(new Set(waits(failures)).size).toBeGreaterThan(1);
    }
    const now = Date.UTC(2026, 0, 1);
    const asked = ['7', 'Thu, 01 Jan 2026 00:02:00 GMT', '0', '99999999999'].map((retryAfter) =>
      retryDelay({ status: 503, retryAfter }, 1, now),
    );
    expect(asked).toEqual([7000, 120_000, 200, 86_400_000]);
  });
});

test('a hook can be paused, rewound and deleted', async () => {
  const { id, set, values } = await hooked();
  const first = await set(1);
  await values(1);
  expect(await operate('pauseHook', id)).toEqual({ pauseHook: { state: 'PAUSED' } });
  await set(2);
  expect((await hookOf(id)).deliveredRevision).toBe(first);
  expect(await operate('resumeHook', id, `,afterRevision:${first - 1}`)).toEqual({ resumeHook: { state: 'ACTIVE' } });
  expect(await values(3)).toEqual([1, 1, 2]);
  await expect(operate('resumeHook', id, ',afterRevision:999999')).rejects.toThrow(/^BAD_INPUT/);
  expect(await server.query('mutation($id:ID!){a:deleteHook(id:$id) b:deleteHook(id:$id)}', { id })).toEqual({
    a: true,
    b: false,
  });
  await expect(operate('pauseHook', id)).rejects.toThrow(/^NOT_FOUND/);
});

test.each([
  [{ uri: 'localhost:3000' }, 'http:// or https://'],
  [{ uri: 'file:///etc/hosts' }, 'http:// or https://'],
  [{ verb: 'POST /x' }, 'is not a verb'],
  [{ path: 'db/mongo' }, 'is not a selector'],
  [{ path: 'mollydb://db/mongo?key=a(' }, 'not a valid regular expression'],
  [{ headers: ['a'] }, 'must be an object'],
  [{ headers: { 'a b': 'c' } }, "header's name"],
  [{ headers: { a: 'b\r\nc: d' } }, 'on one line'],
  [{ headers: { 'Webhook-Id': 'x' } }, 'set by the server'],
  [{ secret: 'whsec_!' }, 'base64'],
])('a hook with %j is refused', async (input, message) => {
  const { url } = await receiver();
  await expect(server.createHook({ uri: url, path: 'mollydb://none', ...input })).rejects.toThrow(
    new RegExp(`^BAD_INPUT: .*${message}`),
  );
});
