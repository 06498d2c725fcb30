import { and, gte, isNull, lt, lte, sql } from 'drizzle-orm';
import { type Engine, type Lease, reading } from './engine.js';
import { readHead } from './state.js';

const REVISIONS_A_STEP = 2000;

/** The newest revision that has, like all before it, a time before `cutoff`. */
export async function lastRevisionBefore(engine: Engine, cutoff: number): Promise<number> {
  const { revisions } = engine.tables;
  const { revision } = await readHead(engine);
  const [young] = await reading(
    engine.db
      .select({ number: revisions.number })
      .from(revisions)
      .where(gte(revisions.time, cutoff))
      .orderBy(revisions.number)
      .limit(1),
  );
  return young ? young.number - 1 : revision;
}

/** Forgets the revisions up to `floor`, in steps that let commits in between. The files as of `floor` stay. */
export async function compact(engine: Engine, lease: Lease, floor: number): Promise<void> {
  const { db, tables } = engine;
  const { head, changes, revisions, versions, files } = tables;
  let { compacted } = await readHead(engine);
  if (compacted >= floor) return;
  while (compacted < floor) {
    compacted = Math.min(floor, compacted + REVISIONS_A_STEP);
    await lease.write([
      db.update(head).set({ compacted }).toSQL(),
      db.delete(changes).where(lte(changes.revision, compacted)).toSQL(),
      db.delete(tables.configChanges).where(lte(tables.configChanges.revision, compacted)).toSQL(),
      db.delete(revisions).where(lte(revisions.number, compacted)).toSQL(),
    ]);
  }
  const superseded = sql`EXISTS (SELECT 1 FROM ${versions} AS later WHERE later.storage = ${versions.storage}
    AND later.file = ${versions.file} AND later.revision > ${versions.revision} AND later.revision <= ${floor}
    AND later.is_delta = 0)`;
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
  ]);
}
