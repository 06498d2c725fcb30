import { eq, inArray } from 'drizzle-orm';
import type { HookDefinition, HookProgress, StoredHook } from '../model/hook.js';
import { type Engine, type Lease, reading, type Statement } from './engine.js';
import { chunks, insertion } from './rows.js';

const columnsOf = ({ cursor, paused, owedCurrent }: HookProgress): Record<keyof HookProgress, number> => ({
  cursor,
  paused: Number(paused),
  owedCurrent: Number(owedCurrent),
});

export async function readHooks({ db, tables }: Engine): Promise<StoredHook[]> {
  return (await reading(db.select().from(tables.hooks))).map(({ definition, cursor, paused, owedCurrent }) => ({
    definition: JSON.parse(definition) as HookDefinition,
    cursor,
    paused: paused === 1,
    owedCurrent: owedCurrent === 1,
  }));
}

export function saveHook({ db, tables: { hooks } }: Engine, lease: Lease, hook: StoredHook): Promise<void> {
  const row = { ...columnsOf(hook), id: hook.definition.id, definition: JSON.stringify(hook.definition) };
  return lease.write([insertion(db, hooks, [row], [hooks.id])]);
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
  const groups = new Map<string, { progress: HookProgress; ids: string[] }>();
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
