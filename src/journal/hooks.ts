import { eq, inArray } from 'drizzle-orm';
import type { HookDefinition, Skipped, StoredHook } from '../model/hook.js';
import { type Engine, type Lease, reading, type Statement } from './engine.js';
import { chunks, insertions } from './rows.js';
import { openRow } from './sealing.js';
import type { Row } from './tables.js';

const columnsOf = ({ cursor, paused, owedCurrent, skipped }: StoredHook): Omit<Row<'hooks'>, 'id' | 'definition'> => ({
  cursor,
  paused: Number(paused),
  owedCurrent: Number(owedCurrent),
  skipped: skipped?.length ? JSON.stringify(skipped) : null,
});

export async function readHooks({ db, tables, vault }: Engine): Promise<StoredHook[]> {
  return (await reading(db.select().from(tables.hooks))).map((row) => ({
    definition: JSON.parse(openRow(vault, 'hooks', row).definition) as HookDefinition,
    cursor: row.cursor,
    paused: row.paused === 1,
    owedCurrent: row.owedCurrent === 1,
    ...(row.skipped !== null && { skipped: JSON.parse(row.skipped) as Skipped[] }),
  }));
}

export function saveHook(engine: Engine, lease: Lease, hook: StoredHook): Promise<void> {
  const row = { ...columnsOf(hook), id: hook.definition.id, definition: JSON.stringify(hook.definition) };
  return lease.write(insertions(engine, 'hooks', [row], true));
}

export function removeHook({ db, tables: { hooks } }: Engine, lease: Lease, id: string): Promise<void> {
  return lease.write([db.delete(hooks).where(eq(hooks.id, id)).toSQL()]);
}

/** Hooks that have come equally far share a statement. */
export function saveProgress(
  { db, tables: { hooks } }: Engine,
  lease: Lease,
  all: readonly StoredHook[],
): Promise<void> {
  const groups = new Map<string, { progress: StoredHook; ids: string[] }>();
  for (const hook of all) {
    const key = JSON.stringify(columnsOf(hook));
    const group = groups.get(key) ?? { progress: hook, ids: [] };
    group.ids.push(hook.definition.id);
    groups.set(key, group);
  }
  return lease.write(
    [...groups.values()].flatMap(({ progress, ids }): Statement[] =>
      [...chunks(ids, 250)].map((chunk) =>
        db.update(hooks).set(columnsOf(progress)).where(inArray(hooks.id, chunk)).toSQL(),
      ),
    ),
  );
}
