import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { generateIdentity, identityToRecipient } from 'age-encryption';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { SHORTEST_CHAINED } from '../../src/journal/chains.js';
import { writeCommit } from '../../src/journal/commit.js';
import { readRevisions } from '../../src/journal/history.js';
import { readHooks, saveHook } from '../../src/journal/hooks.js';
import { readIntents, saveIntent } from '../../src/journal/intents.js';
import { openEngine } from '../../src/journal/open.js';
import { rekey } from '../../src/journal/rekey.js';
import { readHead, readSnapshot } from '../../src/journal/state.js';
import { TABLE_NAMES } from '../../src/journal/tables.js';
import { bytesAt } from '../../src/journal/versions.js';
import { directory } from '../support/files.js';
import { background } from '../support/process.js';
import { mollydb, serve } from '../support/server.js';
import { until } from '../support/wait.js';
import { query, startPostgres } from './support/postgres.js';
import { need } from './support/programs.js';

const MARKER = 'marker-7f3a9c51';
const [identity, other] = [await generateIdentity(), await generateIdentity()];

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

const PLACES = {
  SQLite: async () => ({ data: directory() }),
  PostgreSQL: async () => ({ data: directory(), database: await postgres.createDatabase() }),
};
const flagsOf = ({ data, database }) => (database ? ['--database', database] : ['--data', data]);
const filesIn = (dir) =>
  fs
    .readdirSync(dir, { recursive: true })
    .filter((name) => fs.statSync(path.join(dir, name)).isFile())
    .map((name) => [name, fs.readFileSync(path.join(dir, name))]);

/** The marker as text, in hex, and in base64 at each of its three alignments. */
const SPELLINGS = [
  MARKER,
  Buffer.from(MARKER).toString('hex'),
  ...[0, 1, 2].map((skip) => Buffer.from(MARKER.slice(skip, skip + 12)).toString('base64')),
];

/** Which of the data directory's files, a dump of the database and a backup hold the marker, or one of `more`. */
async function leaks(place, ...more) {
  const backup = path.join(directory(), 'backup.gz');
  expect(await mollydb(['backup', backup, ...flagsOf(place)])).toMatchObject({ code: 0 });
  const all = [['backup', gunzipSync(fs.readFileSync(backup))], ...filesIn(place.data)];
  if (place.database) all.push(['pg_dump', execFileSync(need('pg_dump', 'postgresql'), [place.database])]);
  return all.filter(([, bytes]) => [...SPELLINGS, ...more].some((text) => bytes.includes(text))).map(([name]) => name);
}

async function leading(place, work) {
  const engine = await openEngine(place);
  const lease = await until('the lease', () => engine.acquire());
  try {
    return await work(engine, lease);
  } finally {
    await lease.release();
    await engine.close();
  }
}

/** Puts the marker into every column that can hold text of a user's. */
async function plant(engine, lease) {
  const after = { type: 'STRING', text: MARKER, raw: MARKER, resolved: true, sensitive: false };
  const changes = () => [{ key: MARKER, after }];
  for (const tail of ['', MARKER]) {
    const number = (await readHead(engine)).revision + 1;
    const text = `${MARKER}${' '.repeat(SHORTEST_CHAINED.reading)}${tail}`;
    const leaves = [{ key: 'k', type: 'STRING', text, line: 1, sensitive: false }];
    const file = {
      reading: { parts: [{ leaves }], warnings: [] },
      hash: MARKER,
      errors: [{ message: MARKER }],
      revision: number,
    };
    const documents = [undefined, 'prod'].map((profiles) => ({
      storage: 's',
      document: 'a',
      profiles,
      changes: changes(),
    }));
    await writeCommit(engine, lease, {
      head: { revision: number, sequence: number },
      update: {
        storages: new Map([['s', { state: { name: 's', path: MARKER }, files: new Map([['a.yml', file]]) }]]),
        variables: { V: MARKER },
        memories: new Map([['held', MARKER]]),
      },
      revision: { number, time: Date.now(), author: MARKER, message: MARKER, documents },
      versions: [{ storage: 's', file: 'a.yml', bytes: Buffer.from(text) }],
      dependants: [],
    });
  }
  await saveIntent(engine, lease, 's', { message: MARKER, files: [] });
  await saveHook(engine, lease, {
    definition: { id: 'h', secret: MARKER },
    cursor: 0,
    paused: false,
    owedCurrent: false,
  });
  const id = crypto.randomUUID();
  await engine.mailbox?.post(`${id} answered`, MARKER);
  await engine.mailbox?.answer(`${id} answered`, MARKER);
  await engine.board?.post(new Map([['node', MARKER]]));
}

async function everything(engine) {
  const history = [];
  const search = { after: 0, upTo: 99, key: MARKER, profiles: '*', withDocuments: true, wants: () => true };
  for await (const revision of readRevisions(engine, search)) history.push(revision);
  const parts = [readSnapshot(engine), readIntents(engine), readHooks(engine), bytesAt(engine, 's', 'a.yml', 2)];
  return [history, ...(await Promise.all(parts))];
}

test.each(Object.keys(PLACES))('on %s no value is left in the clear, from before or after', async (kind) => {
  const place = await PLACES[kind]();
  const before = await leading(place, async (engine, lease) => {
    await plant(engine, lease);
    // A table that is added has to be planted too.
    for (const name of TABLE_NAMES.filter((table) => table !== 'keys'))
      expect(await engine.db.select().from(engine.tables[name]), name).not.toEqual([]);
    return everything(engine);
  });
  expect(await leaks(place)).toEqual(expect.arrayContaining(['backup', place.database ? 'pg_dump' : 'journal.db']));

  const sealed = { ...place, identities: [identity] };
  const after = await leading(sealed, async (engine, lease) => {
    expect(await everything(engine)).toEqual(before);
    await plant(engine, lease);
    expect(await leaks(place)).toEqual([]);
    if (engine.board) expect(await engine.board.read(60)).toMatchObject([{ id: 'node', body: MARKER }]);
    return everything(engine);
  });

  await rekey(sealed, [await identityToRecipient(other)]);
  await expect(openEngine(sealed)).rejects.toThrow(/no age identity that was given fits/);
  expect(await leading({ ...place, identities: [identity, other] }, everything)).toEqual(after);
});

test('a row that is moved to another place does not open, and a node left without the key stops', async () => {
  const place = await PLACES.PostgreSQL();
  const stranded = await openEngine(place);
  await leading({ ...place, identities: [identity] }, async (engine, lease) => {
    await plant(engine, lease);
    await query(
      place.database,
      'UPDATE mollydb_changes SET body = (SELECT body FROM mollydb_changes WHERE revision = 1)',
    );
    await expect(everything(engine)).rejects.toThrow(/altered, at changes.body 2 s a/);
  });
  await expect(readSnapshot(stranded)).rejects.toThrow(/key that this node lacks/);
  await expect(stranded.mailbox.post('id', MARKER)).rejects.toThrow(/key that this node lacks/);
  await stranded.close();
});

test('a conversion that is killed, before its commit or after it, is finished by the next start', async () => {
  const place = await PLACES.SQLite();
  const before = await leading(place, (engine, lease) => plant(engine, lease).then(() => everything(engine)));
  const dist = path.join(import.meta.dirname, '../../dist/journal');
  const script = `
    const [{ openEngine }, { convert }] = await Promise.all(['open', 'conversion'].map((name) => import(\`${dist}/\${name}.js\`)));
    const engine = await openEngine({ data: process.env.DATA });
    const lease = await engine.acquire();
    const die = () => process.kill(process.pid, 'SIGKILL');
    async function* cutShort(statements) {
      for await (const statement of statements) yield* Array(statement.sql.includes('mollydb_keys') ? 1 : 20).fill(statement);
      if (process.env.WHEN === 'before') die();
    }
    await convert(engine, { write: (statements) => lease.write(cutShort(statements)) }, [process.env.RECIPIENT]);
    die();`;
  for (const WHEN of ['before', 'after']) {
    const env = { DATA: place.data, WHEN, RECIPIENT: await identityToRecipient(identity) };
    const { child, exited } = background(process.execPath, [`${directory({ 'die.mjs': script })}/die.mjs`], { env });
    await exited;
    expect(child.signalCode).toBe('SIGKILL');
    if (WHEN === 'before') expect(await leading(place, everything)).toEqual(before);
  }
  expect(filesIn(place.data).some(([, bytes]) => bytes.includes(MARKER))).toBe(true);
  await leading({ ...place, identities: [identity] }, async (engine) => {
    expect([await everything(engine), await leaks(place)]).toEqual([before, []]);
  });
});

test('a server needs the identity, backup and restore do not, and rekey changes it', async () => {
  const text = `k: ${MARKER}\n`;
  const [dir, data, restored] = [directory({ 'a.yml': text }), directory(), directory()];
  const first = await serve({ data, env: { SOPS_AGE_KEY: identity } });
  await first.register('s', dir);
  await first.set('mollydb://s/a?key=k', 'second');
  const { secret } = await first.createHook({ uri: `http://127.0.0.1:9/${MARKER}`, path: 'mollydb://s/b' });
  expect(await leaks({ data }, secret, dir, hash('sha256', 'k: second\n', 'base64'))).toEqual([]);
  await first.stop();

  const untouched = filesIn(data);
  for (const [env, why] of [
    [{}, /no age identity was given.*age1/],
    [{ SOPS_AGE_KEY: other }, /no age identity that was given fits/],
  ]) {
    const { code, stderr } = await mollydb(['serve', '--port', '0', '--data', data], { env });
    expect([code > 0, stderr, filesIn(data)]).toEqual([true, expect.stringMatching(why), untouched]);
  }

  const backup = path.join(directory(), 'backup.gz');
  await mollydb(['backup', backup, '--data', data]);
  await mollydb(['restore', backup, '--data', restored]);
  const rekeying = (recipient) =>
    mollydb(['rekey', '--data', restored, '--recipient', recipient], { env: { SOPS_AGE_KEY: identity } });
  expect((await rekeying(other)).stderr).toMatch(/^(?!.*AGE-SECRET).*A recipient must be/s);
  expect(await rekeying(await identityToRecipient(other))).toMatchObject({ code: 0 });
  const second = await serve({ data: restored, env: { SOPS_AGE_KEY: other } });
  await second.query('mutation{rollback(storage:"s",toRevision:1){number}}');
  expect(await second.value('mollydb://s/a?key=k')).toBe(MARKER);
});

test('nodes that start together encrypt once, and forward mutations under the key', async () => {
  const place = await PLACES.PostgreSQL();
  const nodes = await Promise.all([0, 1].map(() => serve({ args: flagsOf(place), env: { SOPS_AGE_KEY: identity } })));
  await nodes[0].register('s', directory({ 'a.yml': 'k: 0\n' }));
  for (const [i, node] of nodes.entries()) {
    await node.set('mollydb://s/a?key=k', `${MARKER}${i}`);
    await nodes[1 - i].serves('mollydb://s/a?key=k', `${MARKER}${i}`);
  }
  expect(await leaks(place)).toEqual([]);
  await expect(rekey({ ...place, identities: [identity] }, [await identityToRecipient(other)])).rejects.toThrow(
    /Stop every node/,
  );
});
