import { and, eq, inArray } from 'drizzle-orm';
import type { Revision } from '../model/change.js';
import type { Update } from '../model/state.js';
import { createPause } from '../tools/slices.js';
import { Chains } from './chains.js';
import { changeStatements } from './changes.js';
import type { Engine, Lease, Statement } from './engine.js';
import { fileStatements } from './files.js';
import { chunks, insertions, updating } from './rows.js';
import type { Head } from './state.js';
import { type Version, versionStatements } from './versions.js';

export type { Version };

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

/** Stores a commit whole and durably, or not at all. */
export function writeCommit(engine: Engine, lease: Lease, commit: Commit): Promise<void> {
  const chains = Chains.of(lease);
  return chains.write(() => lease.write(inSlices(commitStatements(engine, commit, chains))));
}

async function* inSlices(statements: Iterable<Statement>): AsyncGenerator<Statement> {
  const pause = createPause();
  for (const statement of statements) {
    yield statement;
    await pause();
  }
}

/** Made one at a time, so that a large commit is never in memory twice. */
export function* commitStatements(engine: Engine, commit: Commit, chains = new Chains()): Generator<Statement> {
  const { db, tables } = engine;
  const { update, revision, fulfils } = commit;
  const head = { revision: commit.head.revision, sequence: commit.head.sequence };
  yield updating(engine, 'head', {
    id: 1,
    ...head,
    ...(update.variables && { variables: JSON.stringify(update.variables) }),
  });
  for (const [name, { state, files }] of update.storages) {
    if (state === null) yield db.delete(tables.storages).where(eq(tables.storages.name, name)).toSQL();
    if (state) yield* insertions(engine, 'storages', [{ name, state: JSON.stringify(state) }], true);
    yield* fileStatements(engine, chains, name, files, head);
  }
  const memories = [...(update.memories ?? [])].map(([id, body]) => ({ id: JSON.stringify(id), ...head, body }));
  yield* insertions(engine, 'memories', memories, true);
  if (fulfils !== undefined) yield updating(engine, 'storages', { name: fulfils, intent: null });
  if (!revision) return;

  const { number, time, author, message } = revision;
  yield* insertions(engine, 'revisions', [{ number, time, author: storable(author), message: storable(message) }]);
  yield* versionStatements(engine, chains, number, commit.versions);
  yield* changeStatements(engine, revision);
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
