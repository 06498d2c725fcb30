import { and, desc, eq, gt, gte, isNull, lt, lte, max, sql } from 'drizzle-orm';
import { Chains } from './chains.js';
import { type Engine, type Lease, reading } from './engine.js';
import { readingOf } from './files.js';
import { updating } from './rows.js';
import { openRow } from './sealing.js';
import { readHeadRow } from './state.js';
import { bytesAt } from './versions.js';

const REVISIONS_A_STEP = 2000;
export const DAY_MS = 24 * 3600 * 1000;

/** The time that the journal knows to have come, whatever the clock says. Undefined while it has no history. */
export async function readTrustedTime(engine: Engine): Promise<number | undefined> {
  const { revisions } = engine.tables;
  const [oldest] = await reading(
    engine.db.select({ time: revisions.time }).from(revisions).orderBy(revisions.number).limit(1),
  );
  return oldest && Math.max(oldest.time, (await readHeadRow(engine)).trustedTime);
}

export function saveTrustedTime(engine: Engine, lease: Lease, trustedTime: number): Promise<void> {
  return lease.write([updating(engine, 'head', { id: 1, trustedTime })]);
}

/**
 * The newest revision that has, like all before it, a time before `cutoff`; or 0. One that a wrong clock has dated
 * after `now` counts as old once a later one is.
 */
export async function lastRevisionBefore(
  { db, tables: { revisions } }: Engine,
  cutoff: number,
  now = Date.now(),
): Promise<number> {
  const { number, time } = revisions;
  const [young] = await reading(
    db
      .select({ number })
      .from(revisions)
      .where(and(gte(time, cutoff), lte(time, now + DAY_MS)))
      .orderBy(number)
      .limit(1),
  );
  const [old] = await reading(
    db
      .select({ number })
      .from(revisions)
      .where(and(lt(time, cutoff), young && lt(number, young.number)))
      .orderBy(desc(number))
      .limit(1),
  );
  return old?.number ?? 0;
}

/** Forgets the revisions up to `floor`, in steps that let commits in between. The files as of `floor` stay. */
export async function compact(engine: Engine, lease: Lease, floor: number): Promise<void> {
  const { db, tables } = engine;
  const { changes, configChanges, revisions, versions, files, patches, memories } = tables;
  let { compacted } = await readHeadRow(engine);
  if (compacted >= floor) return;
  while (compacted < floor) {
    compacted = Math.min(floor, compacted + REVISIONS_A_STEP);
    await lease.write([
      updating(engine, 'head', { id: 1, compacted }),
      db.delete(changes).where(lte(changes.revision, compacted)).toSQL(),
      db.delete(configChanges).where(lte(configChanges.revision, compacted)).toSQL(),
      db.delete(revisions).where(lte(revisions.number, compacted)).toSQL(),
    ]);
  }
  await foldVersions(engine, lease, floor);
  await foldReadings(engine, lease);
  const superseded = sql`EXISTS (SELECT 1 FROM ${versions} AS later WHERE later.storage = ${versions.storage}
    AND later.file = ${versions.file} AND later.revision > ${versions.revision} AND later.revision <= ${floor}
    AND later.is_delta = 0)`;
  const leftOver = sql`NOT EXISTS (SELECT 1 FROM ${files} AS owner WHERE owner.storage = ${patches.storage}
    AND owner.file = ${patches.file} AND owner.patches >= ${patches.number})`;
  await lease.write([
    db
      .delete(versions)
      .where(and(lt(versions.revision, floor), superseded))
      .toSQL(),
    db
      .delete(versions)
      .where(and(lte(versions.revision, floor), isNull(versions.bytes)))
      .toSQL(),
    db
      .delete(files)
      .where(and(isNull(files.errors), lt(files.revision, floor)))
      .toSQL(),
    db.delete(patches).where(leftOver).toSQL(),
    db
      .delete(memories)
      .where(and(isNull(memories.body), lt(memories.revision, floor)))
      .toSQL(),
  ]);
  await engine.reclaim();
}

/** Stores each file's version at `floor` whole, so that those before it can go. */
async function foldVersions(engine: Engine, lease: Lease, floor: number): Promise<void> {
  const { versions } = engine.tables;
  const deltas = await reading(
    engine.db
      .select({ storage: versions.storage, file: versions.file, revision: max(versions.revision) })
      .from(versions)
      .where(and(lte(versions.revision, floor), eq(versions.isDelta, 1)))
      .groupBy(versions.storage, versions.file),
  );
  for (const { storage, file, revision } of deltas) {
    if (revision === null) continue;
    const bytes = await bytesAt(engine, storage, file, revision);
    await lease.write([updating(engine, 'versions', { storage, file, revision, bytes, isDelta: 0 })]);
  }
}

/** Stores each reading whole, as the one that its deltas start from holds values that are to be forgotten. */
async function foldReadings(engine: Engine, lease: Lease): Promise<void> {
  const {
    db,
    tables: { files },
    vault,
  } = engine;
  const chains = Chains.of(lease);
  const patched = await reading(
    db.select({ storage: files.storage, file: files.file }).from(files).where(gt(files.patches, 0)),
  );
  for (const { storage, file } of patched) {
    await chains.write(async () => {
      const [row] = await reading(
        db
          .select()
          .from(files)
          .where(and(eq(files.storage, storage), eq(files.file, file))),
      );
      if (!row?.patches) return;
      const whole = await readingOf(engine, openRow(vault, 'files', row));
      chains.restart('reading', storage, file);
      await lease.write([updating(engine, 'files', { storage, file, reading: whole, patches: 0 })]);
    });
  }
}
