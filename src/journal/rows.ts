import { and, desc, getTableColumns, gte, lte, type SQL, sql } from 'drizzle-orm';
import type { SQLiteColumn, SQLiteTable } from 'drizzle-orm/sqlite-core';
import { type Db, type Engine, reading, type Statement } from './engine.js';
import { sealRow } from './sealing.js';
import { PRIMARY_KEYS, type Row, type TableName, type Tables } from './tables.js';

type Fields = Record<string, unknown>;

export function* chunks<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** Roughly, in bytes. */
export function sizeOf(values: readonly unknown[]): number {
  return values.reduce<number>((sum, value) => sum + ((value as { length?: number } | null)?.length ?? 0), 0);
}

const MOST_ROWS = 64;
/** Keeps a statement of whole files quick to build. */
const MOST_BYTES = 128 * 1024;

/** A statement's SQL, and the fields of a row in the order of its parameters. */
interface Template {
  readonly text: string;
  readonly fields: readonly string[];
}

const templates = new WeakMap<Tables, Map<string, Template>>();

/** Building SQL costs more than running it, so Drizzle builds each shape of statement once. */
function statementOf({ tables }: Engine, shape: string, rows: readonly Fields[], build: () => Template): Statement {
  const known = templates.get(tables) ?? new Map<string, Template>();
  let template = known.get(shape);
  if (!template) {
    template = build();
    templates.set(tables, known.set(shape, template));
  }
  const params: unknown[] = [];
  for (const row of rows) for (const field of template.fields) params.push(row[field]);
  return { sql: template.text, params };
}

const columnsOf = (table: SQLiteTable, fields: readonly string[]): SQLiteColumn[] =>
  fields.flatMap((field) => getTableColumns(table)[field] ?? []);

/** Drizzle lists a row's values in the table's own order of columns. */
const inOrder = (table: SQLiteTable, row: Fields = {}): string[] =>
  Object.keys(getTableColumns(table)).filter((field) => field in row);

const mapped = <T>(fields: readonly string[], map: (field: string) => T): Record<string, T> =>
  Object.fromEntries(fields.map((field) => [field, map(field)]));

function insertion(engine: Engine, name: TableName, rows: readonly Fields[], replaces: boolean): Statement {
  return statementOf(engine, `${name} ${rows.length} ${Object.keys(rows[0] ?? {})} ${replaces}`, rows, () => {
    const table: SQLiteTable = engine.tables[name];
    const key: readonly string[] = PRIMARY_KEYS[name];
    const fields = inOrder(table, rows[0]);
    const insert = engine.db.insert(table).values(rows.map(() => mapped(fields, sql.placeholder)));
    const set = mapped(
      fields.filter((field) => !key.includes(field)),
      (field) => sql`excluded.${sql.identifier(getTableColumns(table)[field]?.name ?? '')}`,
    );
    const statement = replaces ? insert.onConflictDoUpdate({ target: columnsOf(table, key), set }) : insert;
    return { text: statement.toSQL().sql, fields };
  });
}

/**
 * Seals and inserts rows, a statement's worth at a time. With `replaces`, a row that is there already takes on the
 * fields that are given.
 */
export function* insertions<Name extends TableName>(
  engine: Engine,
  name: Name,
  rows: Iterable<Tables[Name]['$inferInsert']>,
  replaces = false,
): Generator<Statement> {
  let [batch, bytes, shape] = [[] as Fields[], 0, ''];
  for (const row of rows as Iterable<Fields>) {
    const fields = Object.keys(row).join();
    if (batch.length === MOST_ROWS || bytes > MOST_BYTES || (fields !== shape && batch.length > 0)) {
      yield insertion(engine, name, batch, replaces);
      [batch, bytes] = [[], 0];
    }
    shape = fields;
    batch.push(sealRow(engine.vault, name, row));
    bytes += sizeOf(Object.values(row));
  }
  if (batch.length > 0) yield insertion(engine, name, batch, replaces);
}

/** Seals the fields of `row`, and sets them in the row that has its key. */
export function updating<Name extends TableName>(engine: Engine, name: Name, row: Partial<Row<Name>>): Statement {
  return statementOf(engine, `update ${name} ${Object.keys(row)}`, [sealRow(engine.vault, name, row)], () => {
    const table: SQLiteTable = engine.tables[name];
    const key: readonly string[] = PRIMARY_KEYS[name];
    const fields = inOrder(table, row).filter((field) => !key.includes(field));
    const update = engine.db
      .update(table)
      .set(mapped(fields, (field) => sql`${sql.placeholder(field)}`))
      .where(and(...columnsOf(table, key).map((column) => sql`${column} = ${sql.placeholder(column.name)}`)));
    return { text: update.toSQL().sql, fields: [...fields, ...key] };
  });
}

export interface Paging<Name extends TableName> {
  /** Fields that tell all rows apart, and that an index has in this order. The default is the primary key. */
  readonly by?: readonly (keyof Row<Name> & string)[];
  /** Where the first page starts. */
  readonly from?: SQL | undefined;
  readonly where?: SQL | undefined;
  readonly isDescending?: boolean;
  readonly size?: number;
}

/** A table's rows as they are stored, a page at a time. The last page is not full, and may be empty. */
export async function* pages<Name extends TableName>(
  { db, tables }: { readonly db: Db; readonly tables: Tables },
  name: Name,
  { by = PRIMARY_KEYS[name], from, where, isDescending = false, size = 50 }: Paging<Name> = {},
): AsyncGenerator<Row<Name>[]> {
  const table: SQLiteTable = tables[name];
  const columns = columnsOf(table, by);
  const list = (items: readonly unknown[]): SQL =>
    sql.join(
      items.map((item) => sql`${item}`),
      sql`, `,
    );
  for (let rest = from; ; ) {
    const rows: Fields[] = await reading(
      db
        .select()
        .from(table)
        .where(and(rest, where))
        .orderBy(...(isDescending ? columns.map(desc) : columns))
        .limit(size),
    );
    yield rows as Row<Name>[];
    const last = rows[size - 1];
    if (!last) return;
    const values = by.map((field) => last[field]);
    // The first column's own bound lets any index that has it serve the search.
    rest = and(
      (isDescending ? lte : gte)(columns[0] as SQLiteColumn, values[0]),
      sql`(${list(columns)}) ${isDescending ? sql`<` : sql`>`} (${list(values)})`,
    );
  }
}
