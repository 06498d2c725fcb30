import { and, eq, inArray } from 'drizzle-orm';
import type { Revision } from '../model/change.js';
import type { StorageUpdate, Update } from '../model/state.js';
import { encodeChanges, encodeReading } from './codec.js';
import type { Engine, Statement } from './engine.js';
import { chunks, insertion } from './rows.js';
import type { Head } from './state.js';

/** The bytes of a file's new good version, or null for its deletion. */
export interface Version {
  readonly storage: string;
  readonly file: string;
  readonly bytes: Buffer | null;
}

export interface Commit {
  readonly head: Pick<Head, 'revision' | 'sequence'>;
  readonly update: Update;
  /** Absent when no served file changes. */
  readonly revision: Revision | undefined;
  readonly versions: readonly Version[];
  /** Files whose values change through references alone. */
  readonly dependants: readonly { readonly storage: string; readonly file: string }[];
  /** The storage whose intent this commit fulfils. */
  readonly fulfils: string | undefined;
}

/** PostgreSQL can't store a zero character. */
const storable = (text: string | undefined): string | null => text?.replaceAll('\0', '\uFFFD') ?? null;

/** Made one at a time, so that a large commit is never in memory twice. */
export function* commitStatements(engine: Engine, commit: Commit): Generator<Statement> {
  const { db, tables } = engine;
  const { head, update, revision, fulfils } = commit;
  const variables = update.variables && JSON.stringify(update.variables);
  yield db
    .update(tables.head)
    .set({ ...head, variables })
    .toSQL();
  for (const [storage, change] of update.storages) yield* storageStatements(engine, storage, change, head);
  if (fulfils !== undefined)
    yield db.update(tables.storages).set({ intent: null }).where(eq(tables.storages.name, fulfils)).toSQL();
  if (!revision) return;

  const { number, time, author, message, documents } = revision;
  yield insertion(db, tables.revisions, [{ number, time, author: storable(author), message: storable(message) }]);
  for (const chunk of chunks(commit.versions)) {
    yield insertion(
      db,
      tables.versions,
      chunk.map((version) => ({ ...version, revision: number })),
    );
  }
  for (const chunk of chunks(documents)) {
    const rows = chunk.map(({ storage, document, changes }) => ({
      revision: number,
      storage,
      document,
      folded: document.toLowerCase(),
      body: encodeChanges(changes),
    }));
    yield insertion(db, tables.changes, rows);
  }
  for (const storage of new Set(commit.dependants.map((dependant) => dependant.storage))) {
    const names = commit.dependants.filter((dependant) => dependant.storage === storage).map(({ file }) => file);
    for (const chunk of chunks(names, 200)) {
      yield db
        .update(tables.files)
        .set(head)
        .where(and(eq(tables.files.storage, storage), inArray(tables.files.file, chunk)))
        .toSQL();
    }
  }
}

function* storageStatements(
  { db, tables: { storages, files } }: Engine,
  storage: string,
  update: StorageUpdate,
  head: Commit['head'],
): Generator<Statement> {
  if (update.state === null) yield db.delete(storages).where(eq(storages.name, storage)).toSQL();
  if (update.state)
    yield insertion(db, storages, [{ name: storage, state: JSON.stringify(update.state) }], [storages.name]);
  for (const chunk of chunks([...update.files])) {
    const rows = chunk.map(([file, state]) => ({
      storage,
      file,
      revision: state?.revision ?? head.revision,
      sequence: head.sequence,
      hash: state?.hash ?? null,
      errors: state && JSON.stringify(state.errors),
      reading: state?.reading ? encodeReading(state.reading) : null,
    }));
    yield insertion(db, files, rows, [files.storage, files.file]);
  }
}
