import { and, desc, eq, gt, gte, lte, sql } from 'drizzle-orm';
import type { Chains } from './chains.js';
import { applyDeltas } from './delta.js';
import { type Engine, reading, type Statement } from './engine.js';
import { insertions } from './rows.js';
import { openRow } from './sealing.js';
import type { Row } from './tables.js';
import { damaged } from './vault.js';

/** The bytes of a file's new good version, or null for its deletion. */
export interface Version {
  readonly storage: string;
  readonly file: string;
  readonly bytes: Buffer | null;
}

export function versionStatements(
  engine: Engine,
  chains: Chains,
  revision: number,
  versions: readonly Version[],
): Generator<Statement> {
  function* rows(): Generator<Row<'versions'>> {
    for (const { storage, file, bytes } of versions) {
      if (!bytes) chains.end('version', storage, file);
      const link = bytes && chains.extend('version', storage, file, bytes);
      yield { storage, file, revision, bytes: link?.bytes ?? null, isDelta: link?.number ? 1 : 0 };
    }
  }
  return insertions(engine, 'versions', rows());
}

/** The files of a storage that have had a new version, or been deleted, since a revision. */
export async function filesChangedAfter(
  { db, tables: { versions } }: Engine,
  storage: string,
  revision: number,
): Promise<string[]> {
  const rows = await reading(
    db
      .selectDistinct({ file: versions.file })
      .from(versions)
      .where(and(eq(versions.storage, storage), gt(versions.revision, revision))),
  );
  return rows.map(({ file }) => file);
}

/** The files that a kept revision gave a new version, or deleted. */
export function filesChangedIn(
  { db, tables: { versions } }: Engine,
  revision: number,
): Promise<{ storage: string; file: string }[]> {
  const { storage, file } = versions;
  return reading(db.select({ storage, file }).from(versions).where(eq(versions.revision, revision)));
}

/** A file's good version at a revision, or null if it had none. */
export async function bytesAt(
  { db, tables: { versions }, vault }: Engine,
  storage: string,
  file: string,
  revision: number,
): Promise<Buffer | null> {
  const upTo = and(eq(versions.storage, storage), eq(versions.file, file), lte(versions.revision, revision));
  const lastWhole = db
    .select({ revision: versions.revision })
    .from(versions)
    .where(and(upTo, eq(versions.isDelta, 0)))
    .orderBy(desc(versions.revision))
    .limit(1);
  // One statement, so that compaction can't come between the whole version and its deltas.
  const rows = await reading(
    db
      .select()
      .from(versions)
      .where(and(upTo, gte(versions.revision, sql`coalesce(${lastWhole}, 0)`)))
      .orderBy(versions.revision),
  );
  const [whole, ...deltas] = rows.map((row) => openRow(vault, 'versions', row).bytes);
  if (!whole && deltas.length === 0) return null;
  const bytes =
    whole &&
    !rows[0]?.isDelta &&
    applyDeltas(
      whole,
      deltas.flatMap((delta) => delta ?? []),
    );
  if (!bytes) throw damaged(['the version of', storage, file, 'in revision', revision]);
  return bytes;
}
