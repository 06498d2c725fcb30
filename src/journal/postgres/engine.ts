import { getTableName } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { bigint, customType, pgTable, text } from 'drizzle-orm/pg-core';
import type pg from 'pg';
import { codeOf, MollyError, messageOf } from '../../model/errors.js';
import { isTlsRefusal } from '../../tools/postgres-tls.js';
import { type Db, reading, type Store, unavailable } from '../engine.js';
import { defineTables, type Kit } from '../tables.js';
import { createBoard } from './board.js';
import { Dialer } from './connection.js';
import { tryLease } from './lease.js';
import { createMailbox } from './mailbox.js';
import { checkForReading, migrate } from './migrate.js';

// Drizzle's two dialects have the same builders for all that the journal asks, under unrelated types.
const POSTGRES_KIT = {
  table: pgTable,
  text: (name: string) => text(name),
  integer: (name: string) => bigint(name, { mode: 'number' }),
  bytes: (name: string) => customType<{ data: Buffer }>({ dataType: () => 'bytea' })(name),
} as unknown as Kit;
const asDb = (client: pg.Pool | pg.PoolClient): Db => drizzle(client) as unknown as Db;

/** A journal that any number of nodes share. */
export async function openPostgres(url: string, readOnly: boolean): Promise<Store> {
  const dialer = new Dialer(url);
  try {
    await dialer.withConnection(readOnly ? checkForReading : migrate);
  } catch (error) {
    // A refused login or certificate, a missing database or a lack of privilege will not pass by waiting.
    if (/^(?:28|3D|42)|INVALID_URL/.test(codeOf(error) ?? '') || isTlsRefusal(error)) {
      throw new MollyError('BAD_INPUT', `The database of --database can't be used: ${messageOf(error)}`);
    }
    throw unavailable('read', error);
  }
  const [pool, tables, closing] = [dialer.createPool(), defineTables(POSTGRES_KIT), new AbortController()];
  const names = Object.values(tables).map(getTableName).join(', ');
  return {
    db: asDb(pool),
    tables,
    mailbox: createMailbox(dialer, pool, closing.signal),
    board: createBoard(pool),
    snapshot: (read) => inSnapshot(pool, read),
    acquire: () => reading(tryLease(dialer, pool)),
    fault: () => undefined,
    reclaim: () => reading(dialer.withConnection((client) => client.query(`VACUUM (SKIP_LOCKED) ${names}`))),
    scrub: () =>
      reading(
        dialer.withConnection(async (client) => {
          await client.query('TRUNCATE mollydb_commands, mollydb_board');
          // The planner's statistics hold samples of each column.
          await client.query(`VACUUM (FULL, ANALYZE) ${names}`);
        }),
      ),
    async close() {
      closing.abort();
      await pool.end();
    },
  };
}

async function inSnapshot<T>(pool: pg.Pool, read: (db: Db) => Promise<T>): Promise<T> {
  const client = await pool.connect();
  try {
    await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
    const result = await read(asDb(client));
    await client.query('COMMIT');
    client.release();
    return result;
  } catch (error) {
    client.release(true);
    throw error;
  }
}
