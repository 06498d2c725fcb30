import type { Engine } from './engine.js';

export interface JournalPlace {
  /** The data directory, which holds the journal unless there is a `database`. */
  readonly data: string;
  readonly database: string | undefined;
  /** The age identities under which it is encrypted. */
  readonly identities?: readonly string[] | undefined;
}

/** Only the engine in use is loaded. */
export async function openEngine({ data, database }: JournalPlace, readOnly = false): Promise<Engine> {
  if (database) return (await import('./postgres/engine.js')).openPostgres(database);
  return (await import('./sqlite/engine.js')).openSqlite(data, readOnly);
}
