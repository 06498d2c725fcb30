import fs from 'node:fs';
import { drizzle } from 'drizzle-orm/sqlite-proxy';
import { MollyError, messageOf } from '../../model/errors.js';
import { Serial } from '../../tools/serial.js';
import { type Db, type Lease, type Statement, type Statements, type Store, unavailable } from '../engine.js';
import { FORMAT_VERSION } from '../migrations.js';
import { defineTables, SQLITE_KIT } from '../tables.js';
import { create, inspect, journalFile, lock, migration } from './open.js';
import { SqliteThread } from './thread.js';

const STATEMENTS_A_MESSAGE = 12;
const plain = (sql: string): Statement => ({ sql, params: [] });

/** The embedded journal. `readOnly` opens it beside a running server, for a backup. */
export async function openSqlite(directory: string, readOnly = false): Promise<Store> {
  const thread = new SqliteThread();
  try {
    await (readOnly ? checkForReading(thread, directory) : prepareForWriting(thread, directory));
    for (const connection of ['read', 'snapshot']) await thread.send(connection, { open: journalFile(directory) });
  } catch (error) {
    await thread.close();
    if (error instanceof MollyError) throw error;
    throw new MollyError('UNAVAILABLE', `The data directory ${directory} can't be used: ${messageOf(error)}`);
  }

  const connect = (connection: string): Db =>
    drizzle(async (sql, params) => ({ rows: await thread.send(connection, { rows: { sql, params } }) }));
  const [snapshotDb, snapshots, writes] = [connect('snapshot'), new Serial(), new Serial()];
  const lease: Lease = {
    isHeld: () => true,
    lost: new AbortController().signal,
    write: (statements) => writes.run(() => transact(thread, statements)),
    release: () => writes.idle(),
  };
  return {
    db: connect('read'),
    tables: defineTables(SQLITE_KIT),
    mailbox: undefined,
    board: undefined,
    snapshot: (read) =>
      snapshots.run(async () => {
        await thread.send('snapshot', { script: 'BEGIN' });
        return read(snapshotDb).finally(() => thread.send('snapshot', { script: 'COMMIT' }));
      }),
    acquire: async () => (readOnly ? undefined : lease),
    async close() {
      await writes.idle();
      // Leaves the journal whole in its one file. A full disk may prevent it, and then the log stays.
      if (!readOnly) await thread.send('write', { script: 'PRAGMA wal_checkpoint(TRUNCATE)' }).catch(() => undefined);
      await thread.close();
    },
  };
}

async function checkForReading(thread: SqliteThread, directory: string): Promise<void> {
  if (!fs.existsSync(journalFile(directory))) {
    throw new MollyError(
      'NOT_FOUND',
      `There is no journal in ${directory}. Name the server's data directory with --data.`,
    );
  }
  if ((await inspect(thread, directory)) < FORMAT_VERSION) {
    throw new MollyError(
      'UNAVAILABLE',
      `${directory} has an older format. Start this mollydb on it once, to migrate it.`,
    );
  }
}

async function prepareForWriting(thread: SqliteThread, directory: string): Promise<void> {
  fs.mkdirSync(directory, { recursive: true, mode: 0o700 });
  await lock(thread, directory);
  const isNew = !fs.existsSync(journalFile(directory));
  if (isNew) await create(directory);
  const version = isNew ? FORMAT_VERSION : await inspect(thread, directory);
  if (fs.statSync(directory).uid === process.getuid?.()) fs.chmodSync(directory, 0o700);
  await thread.send('write', { open: journalFile(directory) });
  const settings = 'PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16777216';
  await thread.send('write', { script: settings });
  if (version < FORMAT_VERSION) await thread.send('write', { script: migration(version) });
}

/** A small commit is one message. A large one is many, and the event loop turns between them. */
async function transact(thread: SqliteThread, statements: Statements): Promise<void> {
  let batch = [plain('BEGIN IMMEDIATE')];
  try {
    for await (const statement of statements) {
      if (batch.push(statement) < STATEMENTS_A_MESSAGE) continue;
      await thread.send('write', { run: batch });
      batch = [];
    }
    await thread.send('write', { run: [...batch, plain('COMMIT')] });
  } catch (error) {
    // SQLite has often rolled back by itself. Emptying the log may free the room that the next try needs.
    for (const script of ['ROLLBACK', 'PRAGMA wal_checkpoint(PASSIVE)'])
      await thread.send('write', { script }).catch(() => undefined);
    throw unavailable('written', error);
  }
}
