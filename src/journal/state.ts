import { gt, sql } from 'drizzle-orm';
import type { Finding } from '../model/problem.js';
import type { FileState, StorageState, Variables } from '../model/state.js';
import { decodeReading } from './codec.js';
import { type Db, type Engine, reading } from './engine.js';

export interface Head {
  readonly revision: number;
  /** Rises with every commit, also one that only changes a problem. */
  readonly sequence: number;
  /** Revisions up to this one have been forgotten. */
  readonly compacted: number;
}

/** The journal's state at one commit. */
export interface Snapshot extends Head {
  readonly variables: Variables;
  readonly storages: readonly StorageState[];
  /** By storage, then by file. Null is a deletion. */
  readonly files: ReadonlyMap<string, Map<string, FileState | null>>;
  /** Whether `files` has them all, or only those changed since the head that was given. */
  readonly isWhole: boolean;
}

const FILES_A_PAGE = 50;

export async function readHead({ db, tables }: Pick<Engine, 'db' | 'tables'>): Promise<Head & { variables: string }> {
  const [head] = await reading(db.select().from(tables.head));
  if (!head) throw new Error('The journal has lost its head row.');
  return head;
}

export function readSnapshot(engine: Engine, since: Head | undefined): Promise<Snapshot> {
  const { tables } = engine;
  return reading(
    engine.snapshot(async (db) => {
      const head = await readHead({ db, tables });
      // Compaction removes the rows that tell of old deletions.
      const isWhole = !since || since.revision < head.compacted;
      const storages = await db.select({ state: tables.storages.state }).from(tables.storages);
      return {
        ...head,
        isWhole,
        variables: JSON.parse(head.variables) as Variables,
        storages: storages.map(({ state }) => JSON.parse(state) as StorageState),
        files: await readFiles(db, engine, isWhole ? -1 : since.sequence),
      };
    }),
  );
}

async function readFiles(db: Db, { tables: { files } }: Engine, afterSequence: number): Promise<Snapshot['files']> {
  const found = new Map<string, Map<string, FileState | null>>();
  for (let after = gt(files.sequence, afterSequence); ; ) {
    const rows = await db
      .select()
      .from(files)
      .where(after)
      .orderBy(files.sequence, files.storage, files.file)
      .limit(FILES_A_PAGE);
    for (const row of rows) {
      const state: FileState | null =
        row.errors === null
          ? null
          : {
              reading: row.reading === null ? undefined : decodeReading(row.reading),
              hash: row.hash ?? undefined,
              errors: JSON.parse(row.errors) as Finding[],
              revision: row.revision,
            };
      found.set(row.storage, (found.get(row.storage) ?? new Map<string, FileState | null>()).set(row.file, state));
    }
    const last = rows[FILES_A_PAGE - 1];
    if (!last) return found;
    after = sql`(${files.sequence}, ${files.storage}, ${files.file}) > (${last.sequence}, ${last.storage}, ${last.file})`;
  }
}
