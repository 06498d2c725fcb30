import { getTableColumns, sql } from 'drizzle-orm';
import type { SQLiteColumn, SQLiteTable } from 'drizzle-orm/sqlite-core';
import type { Db, Statement } from './engine.js';

/** Rows for one statement at a time. The default keeps a statement of whole files quick to build. */
export function* chunks<T>(items: readonly T[], size = 10): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

const texts = new WeakMap<SQLiteTable, Map<string, string>>();

/**
 * Inserts rows that all have the same fields. With a `key`, a row that is there already takes on those fields.
 * Building SQL costs more than running it, so Drizzle builds it once for each table, set of fields and row count.
 */
export function insertion<Table extends SQLiteTable>(
  db: Db,
  table: Table,
  rows: readonly Table['$inferInsert'][],
  key?: SQLiteColumn[],
): Statement {
  const given: readonly Record<string, unknown>[] = rows;
  const columns = Object.entries(getTableColumns(table)).filter(([field]) => given[0]?.[field] !== undefined);
  const shape = `${rows.length} ${columns.map(([field]) => field)} ${key !== undefined}`;
  const known = texts.get(table) ?? new Map<string, string>();
  let text = known.get(shape);
  if (text === undefined) {
    const blank = Object.fromEntries(columns.map(([field]) => [field, sql.placeholder(field)]));
    const insert = db.insert(table as SQLiteTable).values(rows.map(() => blank));
    const set = Object.fromEntries(columns.map(([field, { name }]) => [field, sql`excluded.${sql.identifier(name)}`]));
    text = (key ? insert.onConflictDoUpdate({ target: key, set }) : insert).toSQL().sql;
    texts.set(table, known.set(shape, text));
  }
  // Drizzle lists each row's values in the table's own order of columns.
  return { sql: text, params: given.flatMap((row) => columns.map(([field]) => row[field])) };
}
