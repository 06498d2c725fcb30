import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { MollyError, messageOf } from '../../model/errors.js';
import type { StoredKey } from '../keys.js';
import { checkVersion, FORMAT_VERSION, migrationsAfter } from '../migrations.js';
import { SqliteThread } from './thread.js';

/** "moly", in the header of every journal. */
const APPLICATION_ID = 0x6d6f6c79;

/** Lets free pages be cut off the file. In a file that has tables it takes effect with the next VACUUM. */
export const RECLAIMABLE = 'PRAGMA auto_vacuum = INCREMENTAL';

export const journalFile = (directory: string): string => path.join(directory, 'journal.db');
export const lockFile = (directory: string): string => path.join(directory, 'lock');

/** Refuses a journal that is damaged or too new, and changes nothing in it. Answers its format version. */
export async function inspect(thread: SqliteThread, directory: string): Promise<number> {
  const file = journalFile(directory);
  // Without a log beside it the file is whole by itself, and `immutable` keeps SQLite from making one.
  const mode = fs.existsSync(`${file}-wal`) ? 'mode=ro' : 'immutable=1';
  try {
    await thread.send('inspect', { open: `${pathToFileURL(file).href}?${mode}` });
    const isOurs = (await thread.value('inspect', 'PRAGMA application_id')) === APPLICATION_ID;
    if (!isOurs) throw new Error('it is not a mollydb journal');
    const version = Number(await thread.value('inspect', 'PRAGMA user_version'));
    checkVersion(version, `The data directory ${directory}`);
    const verdict = await thread.value('inspect', 'PRAGMA quick_check(1)');
    if (verdict !== 'ok') throw new Error(String(verdict).replaceAll('\n', ' '));
    return version;
  } catch (error) {
    if (error instanceof MollyError) throw error;
    throw new MollyError(
      'UNAVAILABLE',
      `The journal ${file} is damaged (${messageOf(error)}). It was left untouched. Move the data directory away, then restore a backup or start afresh.`,
    );
  }
}

/** Call after `inspect`, on a journal of the newest format. */
export async function inspectKey(thread: SqliteThread): Promise<StoredKey | undefined> {
  const sql = 'SELECT id, wrapped, recipients, scrubbed FROM mollydb_keys';
  const [row] = (await thread.send('inspect', { rows: { sql, params: [] } })) as [string, string, string, number][];
  return row && { id: row[0], wrapped: row[1], recipients: row[2], scrubbed: row[3] };
}

export function migration(version: number): string {
  const stamps = `PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${FORMAT_VERSION};`;
  return `BEGIN IMMEDIATE; ${migrationsAfter(version, 'sqlite')} ${stamps} COMMIT;`;
}

/** Builds a journal under another name first, so that a crash never leaves half of one to be taken for damage. */
export async function create(directory: string): Promise<void> {
  const draft = `${journalFile(directory)}.new`;
  for (const leftover of [`${draft}-journal`, `${journalFile(directory)}-wal`]) fs.rmSync(leftover, { force: true });
  fs.writeFileSync(draft, '', { mode: 0o600 });
  const thread = new SqliteThread();
  try {
    await thread.send('new', { open: draft });
    await thread.send('new', { script: `${RECLAIMABLE}; ${migration(0)}` });
  } finally {
    await thread.close();
  }
  fs.renameSync(draft, journalFile(directory));
}

/** Holds the data directory until the thread ends. The system lets go of it even after `kill -9`. */
export async function lock(thread: SqliteThread, directory: string): Promise<void> {
  const file = lockFile(directory);
  if (!fs.existsSync(file)) fs.writeFileSync(file, '', { mode: 0o600 });
  await thread.send('lock', { open: file });
  try {
    await thread.send('lock', { script: 'PRAGMA busy_timeout = 500; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE' });
  } catch (error) {
    if (!/locked|busy/i.test(messageOf(error))) throw error;
    throw new MollyError(
      'UNAVAILABLE',
      `Another mollydb server is using ${directory}. Stop it, or give this one its own --data.`,
    );
  }
}
