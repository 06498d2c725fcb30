import { drizzle } from 'drizzle-orm/node-postgres';
import { bigint, customType, pgTable, text } from 'drizzle-orm/pg-core';
import pg from 'pg';
import { codeOf, MollyError, messageOf } from '../../model/errors.js';
import { type Db, reading, type Store, unavailable } from '../engine.js';
import { checkVersion, FORMAT_VERSION, migrationsAfter } from '../migrations.js';
import { defineTables, type Kit } from '../tables.js';
import { createBoard } from './board.js';
import { connectionSettings } from './connection.js';
import { tryLease } from './lease.js';
import { createMailbox } from './mailbox.js';

const MIGRATION_LOCK = 0x6d6f6c7a;

// Drizzle's two dialects have the same builders for all that the journal asks, under unrelated types.
const POSTGRES_KIT = {
  table: pgTable,
  text: (name: string) => text(name),
  integer: (name: string) => bigint(name, { mode: 'number' }),
  bytes: (name: string) => customType<{ data: Buffer }>({ dataType: () => 'bytea' })(name),
} as unknown as Kit;
const asDb = (client: pg.Pool | pg.PoolClient): Db => drizzle(client) as unknown as Db;

/** A journal that any number of nodes share. */
export async function openPostgres(url: string): Promise<Store> {
  const pool = new pg.Pool({ ...connectionSettings(url), max: 6, allowExitOnIdle: true });
  // A broken connection fails the query that meets it; the pool opens another.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  const closing = new AbortController();
  try {
    await inTransaction(pool, 'BEGIN', migrate);
  } catch (error) {
    await pool.end();
    // A refused login, a missing database or a lack of privilege will not pass by waiting.
    if (/^(?:28|3D|42)|INVALID_URL/.test(codeOf(error) ?? '')) {
      throw new MollyError('BAD_INPUT', `The database of --database can't be used: ${messageOf(error)}`);
    }
    throw unavailable('read', error);
  }
  return {
    db: asDb(pool),
    tables: defineTables(POSTGRES_KIT),
    mailbox: createMailbox(url, pool, closing.signal),
    board: createBoard(pool),
    snapshot: (read) =>
      inTransaction(pool, 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY', (client) => read(asDb(client))),
    acquire: () => reading(tryLease(url, pool)),
    async close() {
      closing.abort();
      await pool.end();
    },
  };
}

async function inTransaction<T>(pool: pg.Pool, begin: string, work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
  const client = await pool.connect();
  try {
    await client.query(begin);
    const result = await work(client);
    await client.query('COMMIT');
    client.release();
    return result;
  } catch (error) {
    client.release(true);
    throw error;
  }
}

/** Nodes that start together queue on the lock, and all but the first find nothing to do. */
async function migrate(client: pg.PoolClient): Promise<void> {
  // A node that hangs here must not keep the others from starting.
  await client.query(
    `SET LOCAL idle_in_transaction_session_timeout = '8s'; SELECT pg_advisory_xact_lock(${MIGRATION_LOCK})`,
  );
  await client.query('CREATE TABLE IF NOT EXISTS mollydb_format (version INTEGER PRIMARY KEY)');
  const { rows } = await client.query<{ version: number | null }>('SELECT max(version) AS version FROM mollydb_format');
  const version = rows[0]?.version ?? 0;
  checkVersion(version, 'The journal in this database');
  if (version === FORMAT_VERSION) return;
  await client.query(migrationsAfter(version, 'postgres'));
  await client.query('INSERT INTO mollydb_format VALUES ($1)', [FORMAT_VERSION]);
}
