import { getTableColumns, type SQL, sql } from 'drizzle-orm';
import type { SQLiteTable } from 'drizzle-orm/sqlite-core';
import { MollyError } from '../model/errors.js';
import { type Db, type Engine, reading, type Statement } from './engine.js';
import { checkVersion, FORMAT_VERSION } from './migrations.js';
import { readHead } from './state.js';
import type { Tables } from './tables.js';

type Row = Record<string, unknown>;
type TableName = keyof Tables;

/** A backup is these lines of JSON: a header, pages of rows with bytes in base64, and a last line that counts them. */
interface Line {
  readonly mollydbBackup?: number;
  readonly table?: TableName;
  readonly rows?: Row[];
  readonly total?: number;
}

const PRIMARY_KEYS: Record<TableName, readonly string[]> = {
  head: ['id'],
  storages: ['name'],
  files: ['storage', 'file'],
  versions: ['storage', 'file', 'revision'],
  revisions: ['number'],
  changes: ['revision', 'storage', 'document'],
  hooks: ['id'],
};
const ROWS_A_PAGE = 50;

async function* pages(db: Db, table: SQLiteTable, keys: readonly string[]): AsyncGenerator<Row[]> {
  const columns = keys.flatMap((key) => getTableColumns(table)[key] ?? []);
  for (let rest: SQL | undefined; ; ) {
    const rows: Row[] = await reading(
      db
        .select()
        .from(table)
        .where(rest)
        .orderBy(...columns)
        .limit(ROWS_A_PAGE),
    );
    const last = rows.at(-1);
    if (!last) return;
    yield rows;
    rest = sql`(${sql.join(columns, sql`, `)}) > (${sql.join(
      keys.map((key) => sql`${last[key]}`),
      sql`, `,
    )})`;
  }
}

/** Writes out one commit's whole journal, and answers its revision. Writers may go on meanwhile. */
export function backUp(engine: Engine, write: (line: string) => Promise<void>): Promise<number> {
  const send = (line: Line): Promise<void> => write(`${JSON.stringify(line)}\n`);
  return engine.snapshot(async (db) => {
    let total = 0;
    await send({ mollydbBackup: FORMAT_VERSION });
    for (const [table, keys] of Object.entries(PRIMARY_KEYS) as [TableName, string[]][]) {
      for await (const page of pages(db, engine.tables[table], keys)) {
        total += page.length;
        await send({
          table,
          rows: page.map((row) => (Buffer.isBuffer(row.bytes) ? { ...row, bytes: row.bytes.toString('base64') } : row)),
        });
      }
    }
    await send({ total });
    return (await readHead({ db, tables: engine.tables })).revision;
  });
}

/** Fills an empty journal in one transaction, and answers its revision. */
export async function restore(engine: Engine, lines: AsyncIterable<string>): Promise<number> {
  const lease = await engine.acquire();
  if (!lease) throw new MollyError('CONFLICT', 'A mollydb server is using this journal. Stop every node first.');
  try {
    const { db, tables } = engine;
    const inUse = [tables.storages, tables.hooks].map((table) => reading(db.select().from(table).limit(1)));
    if ((await Promise.all(inUse)).flat().length > 0 || (await readHead(engine)).revision > 0) {
      throw new MollyError(
        'ALREADY_EXISTS',
        'This journal is not empty. Restore into a new data directory or database.',
      );
    }
    await lease.write(restoring(engine, lines));
    return (await readHead(engine)).revision;
  } finally {
    await lease.release();
  }
}

async function* restoring({ db, tables }: Engine, lines: AsyncIterable<string>): AsyncGenerator<Statement> {
  const damaged = new MollyError('BAD_INPUT', 'This is not a whole mollydb backup. Nothing was restored.');
  let count: number | undefined;
  let total: number | undefined;
  yield db.delete(tables.head).toSQL();
  for await (const text of lines) {
    let line: Line;
    try {
      line = (JSON.parse(text) ?? {}) as Line;
    } catch {
      throw damaged;
    }
    if (count === undefined) {
      if (typeof line.mollydbBackup !== 'number') throw damaged;
      checkVersion(line.mollydbBackup, 'This backup');
      count = 0;
    } else if (line.table && line.rows && Object.hasOwn(PRIMARY_KEYS, line.table)) {
      count += line.rows.length;
      const rows = line.rows.map((row) =>
        typeof row.bytes === 'string' ? { ...row, bytes: Buffer.from(row.bytes, 'base64') } : row,
      );
      yield db
        .insert(tables[line.table] as SQLiteTable)
        .values(rows)
        .toSQL();
    } else {
      total = line.total;
    }
  }
  if (count === undefined || count !== total) throw damaged;
}
