import { and, asc, desc, eq, gt, gte, lte, type SQL, sql } from 'drizzle-orm';
import { compareDocuments, type DocumentChanges, type Revision } from '../model/change.js';
import { MollyError } from '../model/errors.js';
import { decodeChanges, traceOf } from './codec.js';
import { type Engine, reading } from './engine.js';
import { readHead } from './state.js';

export interface HistoryQuery {
  readonly after: number;
  readonly upTo: number;
  readonly newestFirst: boolean;
  /** These three only narrow the search: what comes back may hold other changes too. */
  readonly storage?: string | undefined;
  readonly document?: string | undefined;
  readonly key?: string | undefined;
  /** Rows of other documents are not even decoded. */
  wants(storage: string, document: string): boolean;
}

const ROWS_A_PAGE = 100;

export function compactedError(asked: number, compacted: number): MollyError {
  return new MollyError(
    'COMPACTED',
    `Revision ${asked} is no longer kept: history starts after revision ${compacted}. Read the current values and go on from there.`,
  );
}

function narrowing({ tables: { changes } }: Engine, { storage, document, key }: HistoryQuery): SQL | undefined {
  const pattern = key && `%${[...traceOf(key)].slice(0, 200).join('').replace(/[!%_]/g, '!$&')}%`;
  return and(
    storage === undefined ? undefined : eq(changes.storage, storage),
    document === undefined ? undefined : eq(changes.folded, document.toLowerCase()),
    pattern ? sql`${changes.body} LIKE ${pattern} ESCAPE '!'` : undefined,
  );
}

/** Whole revisions, page by page. Going forward it throws COMPACTED rather than skip one; going back it stops. */
export async function* readRevisions(engine: Engine, query: HistoryQuery): AsyncGenerator<Revision> {
  if (`${query.storage}${query.document}`.includes('\0')) return;
  const { db, tables } = engine;
  const { changes, revisions } = tables;
  const [order, beyond, from] = query.newestFirst ? [desc, sql`<`, lte] : [asc, sql`>`, gte];
  const filter = and(gt(changes.revision, query.after), lte(changes.revision, query.upTo), narrowing(engine, query));
  let open: (Revision & { documents: DocumentChanges[] }) | undefined;
  const close = (): Revision[] =>
    open?.documents.length ? [{ ...open, documents: open.documents.sort(compareDocuments) }] : [];

  for (let rest: SQL | undefined; ; ) {
    const rows = await reading(
      db
        .select({ change: changes, revision: revisions })
        .from(changes)
        .leftJoin(revisions, eq(revisions.number, changes.revision))
        .where(and(rest, filter))
        .orderBy(order(changes.revision), order(changes.storage), order(changes.document))
        .limit(ROWS_A_PAGE),
    );
    // Compaction moves the head before it deletes, so whatever lies after it now was whole when it was read.
    const { compacted } = await readHead(engine);
    const needed = open ? open.number - 1 : query.after;
    if (needed < compacted && !query.newestFirst) throw compactedError(needed, compacted);
    if (open && open.number <= compacted) return;
    for (const { change, revision } of rows) {
      if (change.revision !== open?.number) {
        yield* close();
        if (!revision || revision.number <= compacted) return;
        open = {
          ...revision,
          author: revision.author ?? undefined,
          message: revision.message ?? undefined,
          documents: [],
        };
      }
      const { storage, document, body } = change;
      if (query.wants(storage, document)) open.documents.push({ storage, document, changes: decodeChanges(body) });
    }
    const last = rows[ROWS_A_PAGE - 1]?.change;
    if (!last) return yield* close();
    rest = and(
      from(changes.revision, last.revision),
      sql`(${changes.revision}, ${changes.storage}, ${changes.document}) ${beyond} (${last.revision}, ${last.storage}, ${last.document})`,
    );
  }
}
