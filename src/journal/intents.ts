import { eq } from 'drizzle-orm';
import { type Engine, type Lease, reading } from './engine.js';

/** A write to several files, recorded before the first is replaced so that a crash can't leave it half done. */
export interface Intent {
  readonly author?: string | undefined;
  readonly message?: string | undefined;
  /** Bytes in base64, or null for no file. */
  readonly files: readonly { readonly file: string; readonly before: string | null; readonly after: string | null }[];
}

export function saveIntent(
  { db, tables: { storages } }: Engine,
  lease: Lease,
  storage: string,
  intent: Intent | null,
): Promise<void> {
  return lease.write([
    db
      .update(storages)
      .set({ intent: intent && JSON.stringify(intent) })
      .where(eq(storages.name, storage))
      .toSQL(),
  ]);
}

export async function readIntents({ db, tables: { storages } }: Engine): Promise<Map<string, Intent>> {
  const rows = await reading(db.select({ name: storages.name, intent: storages.intent }).from(storages));
  return new Map(
    rows.flatMap(({ name, intent }) => (intent === null ? [] : [[name, JSON.parse(intent) as Intent] as const])),
  );
}
