import fs from 'node:fs';
import { generateIdentity } from 'age-encryption';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openEngine, openStore } from '../../src/journal/open.js';
import { readHeadRow } from '../../src/journal/state.js';
import { bytesAt } from '../../src/journal/versions.js';
import { expectFormat1, expectFormat2, fixture, KEEP_ALL, unpacked } from '../journal/released.js';
import { directory } from '../support/files.js';
import { mollydb, serve } from '../support/server.js';
import { query, startPostgres } from './support/postgres.js';

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

const flagsOf = ({ data, database }) => (database ? ['--database', database] : ['--data', data]);

async function restored(format, place, name = 'backup.gz') {
  expect(await mollydb(['restore', fixture(format, name), ...flagsOf(place)])).toMatchObject({ code: 0 });
  return place;
}

/** The tables of format 1, with the rows of its backup. */
async function databaseOfFormat1() {
  const database = await postgres.createDatabase();
  const tables = fs.readFileSync(new URL('../../schema/postgres/0001-journal.sql', import.meta.url), 'utf8');
  await query(database, `${tables} DELETE FROM mollydb_head; CREATE TABLE mollydb_format AS SELECT 1 AS version`);
  for (const line of unpacked(1, 'backup.gz').toString().trim().split('\n').slice(1, -1)) {
    const { table, rows } = JSON.parse(line);
    const stored = rows.map((row) => ({
      ...row,
      owed_current: row.owedCurrent,
      bytes: row.bytes && `\\x${Buffer.from(row.bytes, 'base64').toString('hex')}`,
    }));
    const name = `mollydb_${table}`;
    await query(database, `INSERT INTO ${name} SELECT * FROM json_populate_recordset(NULL::${name}, $1)`, [
      JSON.stringify(stored),
    ]);
  }
  return { database };
}

const env = { SOPS_AGE_KEY: await generateIdentity() };
const RENEWED = /^[\da-f]{32}$/;

test.each([
  [
    'a data directory, encrypted as it opens',
    async () => ({ data: directory({ 'journal.db': unpacked(1, 'journal.db.gz') }) }),
    /^$/,
    env,
  ],
  ['a database', databaseOfFormat1, /^$/, {}],
  ['a backup, in SQLite', () => restored(1, { data: directory() }), RENEWED, {}],
  [
    'a backup, in PostgreSQL and encrypted',
    async () => restored(1, { database: await postgres.createDatabase() }),
    RENEWED,
    env,
  ],
])('format 1 opens whole from %s', async (_name, newPlace, epoch, env) => {
  const place = await newPlace();
  await expectFormat1(await serve({ data: place.data, args: [...flagsOf(place), ...KEEP_ALL], env }));
  const store = await openStore(place, true);
  const head = await readHeadRow(store).finally(() => store.close());
  expect(head).toMatchObject({ configsFrom: 2, epoch: expect.stringMatching(epoch) });
});

const identities = fs.readFileSync(fixture(2, 'identity.txt'), 'utf8').match(/AGE-\S+/g);

test.each([
  ['a data directory', async () => ({ data: directory({ 'journal.db': unpacked(2, 'journal.db.gz') }) }), []],
  ['a backup, in PostgreSQL', async () => restored(2, { database: await postgres.createDatabase() }), []],
  ['an encrypted backup', () => restored(2, { data: directory() }, 'encrypted-backup.gz'), identities],
])('format 2 opens whole from %s', async (_name, newPlace, identities) => {
  const place = await newPlace();
  const engine = await openEngine({ ...place, identities });
  const bytes = await bytesAt(engine, 'shop', 'long.yml', 4).finally(() => engine.close());
  expect(bytes.toString()).toMatch(/\nkey7: -1\n.*\nkey290: 290\n/s);
  const env = { SOPS_AGE_KEY: identities.join('\n') };
  await expectFormat2(await serve({ data: place.data, args: [...flagsOf(place), ...KEEP_ALL], env }));
});

test('a backup leaves a database of format 1 as it is, for the nodes that may be running on it', async () => {
  const { database } = await databaseOfFormat1();
  expect((await mollydb(['backup', `${directory()}/b.gz`, '--database', database])).stderr).toContain('older format');
  expect(await query(database, 'SELECT revision FROM mollydb_head')).toEqual([{ revision: '2' }]);
});
