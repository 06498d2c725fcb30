import fs from 'node:fs';
import { drizzle } from 'drizzle-orm/sqlite-proxy';
import { MollyError, messageOf } from '../../model/errors.js';
import { Serial } from '../../tools/serial.js';
import { type Db, type Lease, type Statement, type Statements, type Store, unavailable } from '../engine.js';
import type { StoredKey } from '../keys.js';
import { checkCurrent, FORMAT_VERSION } from '../migrations.js';
import { sizeOf } from '../rows.js';
import { defineTables, SQLITE_KIT } from '../tables.js';
import { create, inspect, inspectKey, journalFile, lock, migration } from './open.js';
import { watchPresence } from './presence.js';
import { reclaim, scrub } from './space.js';
import { SqliteThread } from './thread.js';

const STATEMENTS_A_MESSAGE = 12;
const BYTES_A_MESSAGE = 512 * 1024;
const plain = (sql: string): Statement => ({ sql, params: [] });

type Admit = (key: StoredKey) => Promise<unknown>;

/** The embedded journal. `readOnly` opens it beside a running server, for a backup. */
export async function openSqlite(directory: string, readOnly: boolean, admit?: Admit): Promise<Store> {
  const thread = new SqliteThread();
  try {
    await (readOnly ? checkForReading(thread, directory) : prepareForWriting(thread, directory, admit));
    for (const connection of ['read', 'snapshot']) await thread.send(connection, { open: journalFile(directory) });
  } catch (error) {
    await thread.close();
    if (error instanceof MollyError) throw error;
    throw new MollyError('UNAVAILABLE', `The data directory ${directory} can't be used: ${messageOf(error)}`);
  }

  const connect = (connection: string): Db =>
    drizzle(async (sql, params) => ({ rows: await thread.send(connection, { rows: { sql, params } }) }));
  const [snapshotDb, snapshots, writes] = [connect('snapshot'), new Serial(), new Serial()];
  const fault = watchPresence(directory);
  const checkPresence = (): void => {
    const refusal = fault();
    if (refusal) throw refusal;
  };
  const lease: Lease = {
    isHeld: () => true,
    lost: new AbortController().signal,
    write: (statements) =>
      writes.run(async () => {
        checkPresence();
        await transact(thread, statements);
        checkPresence();
      }),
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
    fault,
    reclaim: () => reclaim(thread, writes),
    scrub: () => writes.run(() => scrub(thread)),
    async close() {
      await writes.idle();
      // Leaves the journal whole in its one file. A full disk may prevent it, and then the log stays.
      if (!readOnly && !fault())
        await thread.send('write', { script: 'PRAGMA wal_checkpoint(TRUNCATE)' }).catch(() => undefined);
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
  checkCurrent(await inspect(thread, directory), directory);
}

async function prepareForWriting(thread: SqliteThread, directory: string, admit: Admit | undefined): Promise<void> {
  fs.mkdirSync(directory, { recursive: true, mode: 0o700 });
  await lock(thread, directory);
  const isNew = !fs.existsSync(journalFile(directory));
  if (isNew) await create(directory);
  const version = isNew ? FORMAT_VERSION : await inspect(thread, directory);
  const key = !isNew && version === FORMAT_VERSION ? await inspectKey(thread) : undefined;
  if (key) await admit?.(key);
  if (fs.statSync(directory).uid === process.getuid?.()) fs.chmodSync(directory, 0o700);
  await thread.send('write', { open: journalFile(directory) });
  const settings = 'PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16777216';
  await thread.send('write', { script: settings });
  if (version < FORMAT_VERSION) await thread.send('write', { script: migration(version) });
  // The first read makes the log's file.
  await thread.value('write', 'PRAGMA user_version');
}

/** A small commit is one message. A large one is many, so that it is never in memory whole. */
async function transact(thread: SqliteThread, statements: Statements): Promise<void> {
  let batch = [plain('BEGIN IMMEDIATE')];
  let bytes = 0;
  try {
    for await (const statement of statements) {
      bytes += sizeOf(statement.params);
      if (batch.push(statement) < STATEMENTS_A_MESSAGE && bytes < BYTES_A_MESSAGE) continue;
      await thread.send('write', { run: batch });
      [batch, bytes] = [[], 0];
    }
    await thread.send('write', { run: [...batch, plain('COMMIT')] });
  } catch (error) {
    // SQLite has often rolled back by itself. Emptying the log may free the room that the next try needs.
    for (const script of ['ROLLBACK', 'PRAGMA wal_checkpoint(PASSIVE)'])
      await thread.send('write', { script }).catch(() => undefined);
    throw unavailable('written', error);
  }
}
