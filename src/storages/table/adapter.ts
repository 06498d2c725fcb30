import { isUtf8 } from 'node:buffer';
import { sql } from 'drizzle-orm';
import type { NodePgDatabase } from 'drizzle-orm/node-postgres';
import { MollyError } from '../../model/errors.js';
import { Serial } from '../../tools/serial.js';
import { checkSize, isWanted, notListed, outage } from '../remote/files.js';
import type { Adapter } from '../remote/kind.js';
import type { Site } from '../remote/site.js';
import type { FileWrite, Listing } from '../storage.js';
import { Connection } from './connection.js';
import { explain } from './failures.js';
import type { TablePlace } from './place.js';
import { type Row, Rows } from './rows.js';

/** How long after the last read a listing's snapshot is kept. While it is, the table can't be altered or truncated. */
const SNAPSHOT_IDLE_MS = 2000;

interface ListedRow {
  readonly stamp: string;
  readonly size: number;
}

export class TableAdapter implements Adapter {
  readonly #site: Site;
  readonly #place: TablePlace;
  readonly #rows: Rows;
  readonly #turns = new Serial();
  #connection: Connection | undefined;
  /** Set while the last listing's transaction is open. */
  #snapshot: NodeJS.Timeout | undefined;
  #files: ReadonlyMap<string, ListedRow> = new Map();

  constructor(site: Site, place: TablePlace) {
    this.#site = site;
    this.#place = place;
    this.#rows = new Rows(place);
  }

  list(): Promise<Listing> {
    return this.#use(false, async (db) => {
      await this.#begin(db, 'isolation level repeatable read read only');
      const { files, unreadable } = this.#sort(await this.#rows.list(db));
      const hasNews = [...files].some(([file, { stamp }]) => this.#files.get(file)?.stamp !== stamp);
      if (hasNews) this.#snapshot = setTimeout(() => this.#releaseSnapshot(), SNAPSHOT_IDLE_MS).unref();
      else await db.execute(sql`commit`);
      this.#files = files;
      return { files: new Map([...files].map(([file, { stamp }]) => [file, { stamp }])), unreadable };
    });
  }

  /** From the listing's snapshot; once that is gone, only if the row is still as listed. */
  async read(file: string): Promise<Buffer> {
    const listed = this.#files.get(file);
    if (!listed) throw notListed();
    checkSize(listed.size, this.#site.context.limits);
    const bytes = await this.#use(false, (db) => {
      this.#snapshot?.refresh();
      return this.#rows.read(db, file, listed.stamp);
    }).catch(outage);
    if (bytes) return bytes;
    throw this.#site.unavailable('the table changed while it was being read');
  }

  async write(writes: readonly FileWrite[]): Promise<void> {
    const binary = writes.find(({ after }) => after && (!isUtf8(after) || after.includes(0)));
    if (binary)
      throw new MollyError('BAD_INPUT', `${binary.file} can't go in a table, which holds UTF-8 text without NUL.`);
    await this.#use(true, async (db) => {
      await this.#begin(db, 'isolation level read committed');
      // Writers that lock rows in the same order can't deadlock.
      for (const write of writes.toSorted((a, b) => (a.file < b.file ? -1 : 1))) await this.#rows.write(db, write);
      await db.execute(sql`commit`);
    });
  }

  async close(): Promise<void> {
    this.#drop();
  }

  #sort(rows: readonly Row[]): Pick<Listing, 'unreadable'> & { files: Map<string, ListedRow> } {
    const files = new Map<string, ListedRow>();
    const faults = new Map<string, string>();
    for (const { name, stamp, size } of rows) {
      if (name === null || !isWanted(this.#site.context, String(name))) continue;
      if (files.delete(name) || faults.has(name))
        faults.set(name, 'Several rows have this name. Make "name" the primary key.');
      else if (stamp === null || size === null) faults.set(name, 'The content of this row is NULL.');
      else files.set(name, { stamp, size });
    }
    return { files, unreadable: [...faults].map(([path, message]) => ({ path, message })) };
  }

  #use<T>(isWriting: boolean, work: (db: NodePgDatabase) => Promise<T>): Promise<T> {
    return this.#turns.run(async () => {
      try {
        if (!this.#connection?.isOpen) {
          this.#drop();
          this.#connection = await Connection.open(this.#site, this.#place);
        }
        return await this.#site.inTime(work(this.#connection.db));
      } catch (error) {
        this.#drop();
        throw explain(this.#site, error, isWriting);
      }
    });
  }

  /** The database gives up too, so that no abandoned statement or transaction holds or queues for a lock. */
  async #begin(
    db: NodePgDatabase,
    mode: 'isolation level repeatable read read only' | 'isolation level read committed',
  ): Promise<void> {
    await this.#endSnapshot(db);
    await db.execute(sql`begin ${sql.raw(mode)}`);
    const limit = String(this.#site.url.timeoutMs + SNAPSHOT_IDLE_MS);
    await db.execute(
      sql`select set_config('statement_timeout', ${limit}, true), set_config('idle_in_transaction_session_timeout', ${limit}, true)`,
    );
  }

  #releaseSnapshot(): void {
    // A failure drops the connection, which ends the transaction just as well.
    if (this.#connection?.isOpen) this.#use(false, (db) => this.#endSnapshot(db)).catch(() => undefined);
  }

  async #endSnapshot(db: NodePgDatabase): Promise<void> {
    if (!this.#snapshot) return;
    this.#forgetSnapshot();
    await db.execute(sql`commit`);
  }

  #forgetSnapshot(): void {
    clearTimeout(this.#snapshot);
    this.#snapshot = undefined;
  }

  #drop(): void {
    this.#forgetSnapshot();
    this.#connection?.drop();
  }
}
