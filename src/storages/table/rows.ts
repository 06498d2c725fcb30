import { eq, type SQL, sql } from 'drizzle-orm';
import type { NodePgDatabase } from 'drizzle-orm/node-postgres';
import { PgSchema, pgTable, text } from 'drizzle-orm/pg-core';
import { checkBefore, conflict } from '../remote/files.js';
import type { FileWrite } from '../storage.js';
import type { TablePlace } from './place.js';

/** Stamp and size are null where the content is. */
export interface Row {
  readonly name: string | null;
  readonly stamp: string | null;
  readonly size: number | null;
}

/** The statements on a storage's table. Drizzle quotes its name as an identifier. */
export class Rows {
  readonly #table;
  readonly #bytes: SQL<Buffer | null>;
  readonly #stamp: SQL<string | null>;

  constructor({ schema, table }: TablePlace) {
    const columns = { name: text('name'), content: text('content') };
    // `pgSchema()` refuses the name "public".
    this.#table = schema === undefined ? pgTable(table, columns) : new PgSchema(schema).table(table, columns);
    this.#bytes = sql`convert_to(${this.#table.content}::text, 'UTF8')`;
    this.#stamp = sql`encode(sha256(${this.#bytes}), 'hex')`;
  }

  /** The database computes the stamps, so no text travels. */
  list(db: NodePgDatabase): Promise<Row[]> {
    const size = sql<number | null>`octet_length(${this.#bytes})`;
    return db.select({ name: this.#table.name, stamp: this.#stamp, size }).from(this.#table);
  }

  /** Undefined if the row no longer has this stamp. */
  async read(db: NodePgDatabase, file: string, stamp: string): Promise<Buffer | undefined> {
    const table = this.#table;
    const [row] = await db
      .select({ bytes: this.#bytes })
      .from(table)
      .where(sql`${eq(table.name, file)} and ${eq(this.#stamp, stamp)}`);
    return row?.bytes ?? undefined;
  }

  /** Within a transaction. */
  async write(db: NodePgDatabase, write: FileWrite): Promise<void> {
    const { file, before, after } = write;
    const table = this.#table;
    const named = eq(table.name, file);
    const [row, twin] = await db.select({ bytes: this.#bytes }).from(table).where(named).for('update');
    if (twin || row?.bytes === null) throw conflict(file);
    checkBefore(write, row?.bytes ?? null);
    const content = after?.toString();
    if (content === undefined && !before) return;
    const statement =
      content === undefined
        ? db.delete(table).where(named)
        : before
          ? db.update(table).set({ content }).where(named)
          : db.insert(table).values({ name: file, content });
    // A trigger or a row policy can skip a change without an error.
    if ((await statement).rowCount !== 1) throw conflict(file);
  }
}
