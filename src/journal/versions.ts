import { and, desc, eq, gt, lte } from 'drizzle-orm';
import { type Engine, reading } from './engine.js';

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

/** A file's good version at a revision, or null if it had none. */
export async function bytesAt(
  { db, tables: { versions } }: Engine,
  storage: string,
  file: string,
  revision: number,
): Promise<Buffer | null> {
  const [row] = await reading(
    db
      .select({ bytes: versions.bytes })
      .from(versions)
      .where(and(eq(versions.storage, storage), eq(versions.file, file), lte(versions.revision, revision)))
      .orderBy(desc(versions.revision))
      .limit(1),
  );
  return row?.bytes ?? null;
}
