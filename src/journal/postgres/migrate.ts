import type pg from 'pg';
import { MollyError } from '../../model/errors.js';
import { checkCurrent, checkVersion, FORMAT_VERSION, migrationsAfter } from '../migrations.js';
import { DEPOSE_LEADER } from './lease.js';

const MIGRATION_LOCK = 0x6d6f6c7a;
const WHERE = 'The journal in this database';

/** The format of the journal, or 0 if there is none. One that can't be used is refused. */
async function inspect(client: pg.Client): Promise<number> {
  const { rows } = await client.query<{ encoding: string; exists: boolean }>(
    "SELECT current_setting('server_encoding') AS encoding, to_regclass('mollydb_format') IS NOT NULL AS exists",
  );
  if (rows[0]?.encoding !== 'UTF8') {
    throw new MollyError(
      'BAD_INPUT',
      `The database of --database has the encoding ${rows[0]?.encoding}, and mollydb needs UTF-8. Make one with CREATE DATABASE … ENCODING 'UTF8' TEMPLATE template0.`,
    );
  }
  if (!rows[0].exists) return 0;
  const found = await client.query<{ version: number | null }>('SELECT max(version) AS version FROM mollydb_format');
  const version = found.rows[0]?.version ?? 0;
  checkVersion(version, WHERE);
  return version;
}

export async function checkForReading(client: pg.Client): Promise<void> {
  const version = await inspect(client);
  if (version === 0) throw new MollyError('NOT_FOUND', 'There is no journal in the database of --database.');
  checkCurrent(version, WHERE);
}

/** Nodes that start together queue on the lock, and all but the first find nothing to do. */
export async function migrate(client: pg.Client): Promise<void> {
  if ((await inspect(client)) === FORMAT_VERSION) return;
  // A node that hangs here must not keep the others from starting.
  await client.query(
    `BEGIN; SET LOCAL idle_in_transaction_session_timeout = '8s'; SELECT pg_advisory_xact_lock(${MIGRATION_LOCK})`,
  );
  await client.query('CREATE TABLE IF NOT EXISTS mollydb_format (version INTEGER PRIMARY KEY)');
  const version = await inspect(client);
  if (version < FORMAT_VERSION) {
    await client.query(migrationsAfter(version, 'postgres'));
    await client.query('INSERT INTO mollydb_format VALUES ($1)', [FORMAT_VERSION]);
    // A leader of the older format could commit nothing more, yet would keep the lock.
    await client.query(DEPOSE_LEADER);
  }
  await client.query('COMMIT');
}
