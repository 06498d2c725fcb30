import { randomBytes } from 'node:crypto';
import type { SQLiteTable } from 'drizzle-orm/sqlite-core';
import { MollyError } from '../model/errors.js';
import { reading, type Statement, type Store } from './engine.js';
import { withNoServer } from './leasing.js';
import { checkVersion, FORMAT_VERSION } from './migrations.js';
import { pages } from './rows.js';
import { readHeadRow } from './state.js';
import { TABLE_NAMES, type TableName } from './tables.js';

type Fields = Record<string, unknown>;

/** A backup is these lines of JSON: a header, pages of rows with bytes in base64, and a last line that counts them. */
interface Line {
  readonly mollydbBackup?: number;
  readonly table?: TableName;
  readonly rows?: Fields[];
  readonly total?: number;
}

/** What the migration from format 1 gives each row. */
const FROM_FORMAT_1: { readonly [Name in TableName]?: (row: Fields) => Fields } = {
  head: ({ revision }) => ({ configsFrom: revision, keyId: '', trustedTime: 0 }),
  files: () => ({ patches: 0 }),
  versions: () => ({ isDelta: 0 }),
};

/** Writes out one commit's whole journal, encrypted if it is, and answers its revision. Writers may go on meanwhile. */
export function backUp(store: Store, write: (line: string) => Promise<void>): Promise<number> {
  const send = (line: Line): Promise<void> => write(`${JSON.stringify(line)}\n`);
  return store.snapshot(async (db) => {
    let total = 0;
    await send({ mollydbBackup: FORMAT_VERSION });
    const frozen = { db, tables: store.tables };
    for (const table of TABLE_NAMES) {
      for await (const page of pages(frozen, table) as AsyncGenerator<Fields[]>) {
        if (page.length === 0) break;
        total += page.length;
        await send({
          table,
          rows: page.map((row) => (Buffer.isBuffer(row.bytes) ? { ...row, bytes: row.bytes.toString('base64') } : row)),
        });
      }
    }
    await send({ total });
    return (await readHeadRow(frozen)).revision;
  });
}

/** Fills an empty journal in one transaction, and answers its revision. */
export function restore(store: Store, lines: AsyncIterable<string>): Promise<number> {
  return withNoServer(store, async (lease) => {
    const { db, tables } = store;
    const inUse = [tables.storages, tables.hooks].map((table) => reading(db.select().from(table).limit(1)));
    if ((await Promise.all(inUse)).flat().length > 0 || (await readHeadRow(store)).revision > 0) {
      throw new MollyError(
        'ALREADY_EXISTS',
        'This journal is not empty. Restore into a new data directory or database.',
      );
    }
    await lease.write(restoring(store, lines));
    return (await readHeadRow(store)).revision;
  });
}

function restored(table: TableName, row: Fields, format: number): Fields {
  return {
    ...row,
    ...(format === 1 && FROM_FORMAT_1[table]?.(row)),
    ...(typeof row.bytes === 'string' && { bytes: Buffer.from(row.bytes, 'base64') }),
    // The revisions after the backup's will be numbered again, for other changes.
    ...(table === 'head' && { epoch: randomBytes(16).toString('hex') }),
  };
}

async function* restoring({ db, tables }: Store, lines: AsyncIterable<string>): AsyncGenerator<Statement> {
  const damaged = new MollyError('BAD_INPUT', 'This is not a whole mollydb backup. Nothing was restored.');
  let count: number | undefined;
  let total: number | undefined;
  let format = 0;
  for (const name of TABLE_NAMES) yield db.delete(tables[name]).toSQL();
  for await (const text of lines) {
    let line: Line;
    try {
      line = (JSON.parse(text) ?? {}) as Line;
    } catch {
      throw damaged;
    }
    if (count === undefined) {
      if (typeof line.mollydbBackup !== 'number') throw damaged;
      format = line.mollydbBackup;
      checkVersion(format, 'This backup');
      count = 0;
    } else if (line.table && line.rows && TABLE_NAMES.includes(line.table)) {
      const { table } = line;
      count += line.rows.length;
      const rows = line.rows.map((row) => restored(table, row, format));
      yield db
        .insert(tables[table] as SQLiteTable)
        .values(rows)
        .toSQL();
    } else {
      total = line.total;
    }
  }
  if (count === undefined || count !== total) throw damaged;
}
