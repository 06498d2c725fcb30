import { gt } from 'drizzle-orm';
import { MollyError } from '../model/errors.js';
import type { FileState, Memories, StorageState, Variables } from '../model/state.js';
import { type Engine, reading, type Store } from './engine.js';
import { readFiles } from './files.js';
import { pages } from './rows.js';
import { openRow } from './sealing.js';
import type { Row } from './tables.js';

export interface Head {
  readonly revision: number;
  /** Rises with every commit, also one that only changes a problem. */
  readonly sequence: number;
  /** Revisions up to this one have been forgotten. */
  readonly compacted: number;
  /** Configs have history after this revision, at which the journal left format 1. */
  readonly configsFrom: number;
  /** Tells this line of revisions from another with the same numbers. It is empty if the line began in format 1. */
  readonly epoch: string;
}

/** The journal's state at one commit. */
export interface Snapshot extends Head {
  readonly variables: Variables;
  readonly storages: readonly StorageState[];
  /** By storage, then by file. Null is a deletion. */
  readonly files: ReadonlyMap<string, Map<string, FileState | null>>;
  readonly memories: Memories;
  /** Whether `files` and `memories` have them all, or only those changed since the head that was given. */
  readonly isWhole: boolean;
}

export async function readHeadRow({ db, tables }: Pick<Store, 'db' | 'tables'>): Promise<Row<'head'>> {
  const [head] = await reading(db.select().from(tables.head));
  if (!head) throw new Error('The journal has lost its head row.');
  return head;
}

/** A node whose key is not the journal's must neither read nor lead. */
function headOf({ vault }: Engine, { revision, sequence, compacted, configsFrom, epoch, keyId }: Row<'head'>): Head {
  if (keyId === vault.keyId) return { revision, sequence, compacted, configsFrom, epoch };
  throw new MollyError(
    'UNAVAILABLE',
    'The journal has been encrypted with a key that this node lacks. Start it again, with an --age-key that fits.',
  );
}

export async function readHead(engine: Engine): Promise<Head> {
  return headOf(engine, await readHeadRow(engine));
}

export function readSnapshot(engine: Engine, since: Head | undefined): Promise<Snapshot> {
  const { tables, vault } = engine;
  return reading(
    engine.snapshot(async (db) => {
      const frozen = { ...engine, db };
      const row = await readHeadRow(frozen);
      const head = headOf(engine, row);
      // Compaction removes the rows that tell of old deletions.
      const isWhole = !since || since.revision < head.compacted;
      const after = isWhole ? -1 : since.sequence;
      const storages = await db
        .select({ name: tables.storages.name, state: tables.storages.state })
        .from(tables.storages);
      return {
        ...head,
        isWhole,
        variables: JSON.parse(openRow(vault, 'head', row).variables) as Variables,
        storages: storages.map((stored) => JSON.parse(openRow(vault, 'storages', stored).state) as StorageState),
        files: await readFiles(frozen, after),
        memories: await readMemories(frozen, after),
      };
    }),
  );
}

/** Read from the start, they leave out what was removed. */
async function readMemories(engine: Engine, after: number): Promise<Memories> {
  const found = new Map<string, string | null>();
  const from = gt(engine.tables.memories.sequence, after);
  for await (const page of pages(engine, 'memories', { by: ['sequence', 'id'], from, size: 200 })) {
    for (const row of page) {
      if (row.body !== null || after >= 0)
        found.set(JSON.parse(row.id) as string, openRow(engine.vault, 'memories', row).body);
    }
  }
  return found;
}
