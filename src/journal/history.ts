import { and, eq, gt, inArray, isNotNull, isNull, lte, or, type SQL, sql } from 'drizzle-orm';
import type { SQLiteColumn } from 'drizzle-orm/sqlite-core';
import { compareDocuments, type DocumentChanges, type Revision } from '../model/change.js';
import { MollyError } from '../model/errors.js';
import { EVERY_ENVIRONMENT } from '../model/selector.js';
import { decodeChanges, decodeSharers, traceOf } from './codec.js';
import { type Engine, reading } from './engine.js';
import { pages } from './rows.js';
import { openRow } from './sealing.js';
import { readHead } from './state.js';
import type { Row } from './tables.js';

export interface HistoryQuery {
  readonly after: number;
  readonly upTo: number;
  readonly newestFirst: boolean;
  /** These three only narrow the search: what comes back may hold other changes too. */
  readonly storage?: string | undefined;
  readonly document?: string | undefined;
  readonly key?: string | undefined;
  /** Finds the configs of this environment, or of all for `*`, in place of documents. */
  readonly profiles?: string | undefined;
  /** Finds documents beside the configs. */
  readonly withDocuments?: boolean | undefined;
  /** Rows of other names are not even decoded. */
  wants(storage: string, document: string): boolean;
}

type Source = 'changes' | 'configChanges';
/** What one table has of a revision. */
type Found = Omit<Revision, 'documents'> & { readonly documents: DocumentChanges[] };

const ROWS_A_PAGE = 100;

export function compactedError(asked: number, compacted: number): MollyError {
  return new MollyError(
    'COMPACTED',
    `Revision ${asked} is no longer kept: history starts after revision ${compacted}. Read the current values and go on from there.`,
  );
}

const holding = (column: SQLiteColumn, text: string): SQL =>
  sql`${column} LIKE ${`%${[...text].slice(0, 200).join('').replace(/[!%_]/g, '!$&')}%`} ESCAPE '!'`;

function narrowing({ tables, vault }: Engine, source: Source, query: HistoryQuery): SQL | undefined {
  const { storage, document, key, profiles, withDocuments } = query;
  const table = tables[source];
  const all = [
    storage === undefined ? undefined : eq(table.storage, storage),
    document === undefined ? undefined : eq(table.folded, document.toLowerCase()),
  ];
  if (profiles !== undefined && !(withDocuments && source === 'changes'))
    all.push(
      profiles === EVERY_ENVIRONMENT ? isNotNull(table.profiles) : holding(table.profiles, JSON.stringify(profiles)),
    );
  if (key && vault.mark) all.push(or(isNull(table.marks), holding(table.marks, vault.mark(key))));
  else if (key) all.push(holding(table.body, traceOf(key)));
  return and(...all);
}

function entriesOf({ vault }: Engine, source: Source, row: Row<Source>, query: HistoryQuery): DocumentChanges[] {
  const { storage, document } = row;
  const configs = query.profiles === undefined || row.profiles === null ? [] : decodeSharers(row.profiles);
  const wanted: Omit<DocumentChanges, 'changes'>[] = configs
    .filter(({ profiles }) => query.profiles === EVERY_ENVIRONMENT || query.profiles === profiles)
    .map((config) => ({ storage, document, ...config }));
  if (source === 'changes' && (query.profiles === undefined || query.withDocuments)) wanted.push({ storage, document });
  if (wanted.length === 0 || !query.wants(storage, document)) return [];
  const { body } = openRow(vault, source, row);
  if (query.key && !body.includes(traceOf(query.key))) return [];
  const changes = decodeChanges(body);
  return wanted.map((name) => ({ ...name, changes }));
}

/** The revisions with these numbers that are still kept, as yet without their changes. */
async function headings({ db, tables: { revisions }, vault }: Engine, numbers: number[]): Promise<Map<number, Found>> {
  if (numbers.length === 0) return new Map();
  const rows = await reading(db.select().from(revisions).where(inArray(revisions.number, numbers)));
  return new Map(
    rows.map((row) => {
      const { number, time, author, message } = openRow(vault, 'revisions', row);
      return [number, { number, time, author: author ?? undefined, message: message ?? undefined, documents: [] }];
    }),
  );
}

/** Answers the revision up to which compaction has cut the search short, or else 0. */
async function* search(engine: Engine, source: Source, query: HistoryQuery): AsyncGenerator<Found, number> {
  const { revision } = engine.tables[source];
  const [lower, upper] = [gt(revision, query.after), lte(revision, query.upTo)];
  const [from, end] = query.newestFirst ? [upper, lower] : [lower, upper];
  const where = and(end, narrowing(engine, source, query));
  let open: Found | undefined;
  for await (const rows of pages(engine, source, { from, where, isDescending: query.newestFirst, size: ROWS_A_PAGE })) {
    const found = await headings(engine, [...new Set(rows.map((row) => row.revision))]);
    // Compaction moves the head before it deletes, so whatever lies after it now was whole when it was read.
    const { compacted } = await readHead(engine);
    const needed = open ? open.number - 1 : query.after;
    if (needed < compacted && !query.newestFirst) throw compactedError(needed, compacted);
    if (open && open.number <= compacted) return compacted;
    for (const row of rows) {
      if (row.revision !== open?.number) {
        if (open?.documents.length) yield open;
        open = found.get(row.revision);
        if (!open || open.number <= compacted) return compacted;
      }
      open.documents.push(...entriesOf(engine, source, row, query));
    }
    if (rows.length === ROWS_A_PAGE) continue;
    if (open?.documents.length) yield open;
    return query.newestFirst ? compacted : 0;
  }
  return 0;
}

/** Whole revisions, page by page. Going forward it throws COMPACTED rather than skip one; going back it stops. */
export async function* readRevisions(engine: Engine, query: HistoryQuery): AsyncGenerator<Revision> {
  if (`${query.storage}${query.document}`.includes('\0')) return;
  const sources: Source[] = query.profiles === undefined ? ['changes'] : ['changes', 'configChanges'];
  const searches = await Promise.all(
    sources.map(async (source) => {
      const rest = search(engine, source, query);
      return { rest, next: await rest.next() };
    }),
  );
  for (;;) {
    const waiting = searches.flatMap(({ next }) => (next.done ? [] : [next.value]));
    const number = (query.newestFirst ? Math.max : Math.min)(...waiting.map((found) => found.number));
    const [first, second] = waiting.filter((found) => found.number === number);
    // What one table still had of a revision is no whole revision, once the other has lost its part.
    if (!first || searches.some(({ next }) => next.done && number <= next.value)) return;
    yield { ...first, documents: first.documents.concat(second?.documents ?? []).sort(compareDocuments) };
    for (const one of searches)
      if (!one.next.done && one.next.value.number === number) one.next = await one.rest.next();
  }
}
