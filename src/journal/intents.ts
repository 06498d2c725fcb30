import { isNotNull } from 'drizzle-orm';
import { type Engine, type Lease, reading } from './engine.js';
import { updating } from './rows.js';
import { openRow } from './sealing.js';

/** A write to several files, recorded before the first is replaced so that a crash can't leave it half done. */
export interface Intent {
  readonly author?: string | undefined;
  readonly message?: string | undefined;
  /** Bytes in base64, or null for no file. */
  readonly files: readonly { readonly file: string; readonly before: string | null; readonly after: string | null }[];
}

export function saveIntent(engine: Engine, lease: Lease, storage: string, intent: Intent | null): Promise<void> {
  return lease.write([updating(engine, 'storages', { name: storage, intent: intent && JSON.stringify(intent) })]);
}

export async function readIntents({ db, tables: { storages }, vault }: Engine): Promise<Map<string, Intent>> {
  const { name, intent } = storages;
  const rows = await reading(db.select({ name, intent }).from(storages).where(isNotNull(intent)));
  return new Map(rows.map((row) => [row.name, JSON.parse(openRow(vault, 'storages', row).intent ?? '') as Intent]));
}
