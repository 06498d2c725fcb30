import type { Engine, Store } from './engine.js';
import { PLAIN } from './vault.js';

export interface JournalPlace {
  /** The data directory, which holds the journal unless there is a `database`. */
  readonly data: string;
  readonly database: string | undefined;
  /** The age identities under which it is encrypted. */
  readonly identities?: readonly string[] | undefined;
}

/** Only the engine in use is loaded. */
export async function openStore({ data, database }: JournalPlace, readOnly = false): Promise<Store> {
  if (database) return (await import('./postgres/engine.js')).openPostgres(database);
  return (await import('./sqlite/engine.js')).openSqlite(data, readOnly);
}

export async function openEngine(place: JournalPlace): Promise<Engine> {
  return { ...(await openStore(place)), vault: PLAIN };
}
