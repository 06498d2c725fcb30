import { MollyError } from '../model/errors.js';
import { convert, finishConversion } from './conversion.js';
import type { Engine, Store } from './engine.js';
import { readKey, recipientsOf, type StoredKey, unwrapKey } from './keys.js';
import { withLease } from './leasing.js';
import { sealBoard, sealMailbox } from './messages.js';
import { createVault, PLAIN, type Vault } from './vault.js';

export interface JournalPlace {
  /** The data directory, which holds the journal unless there is a `database`. */
  readonly data: string;
  readonly database: string | undefined;
  /** The age identities under which it is encrypted. */
  readonly identities?: readonly string[] | undefined;
}

/** Only the engine in use is loaded. On SQLite, `admit` may refuse the journal's key before any file is changed. */
export async function openStore(
  { data, database }: JournalPlace,
  readOnly = false,
  admit?: (key: StoredKey) => Promise<unknown>,
): Promise<Store> {
  if (database) return (await import('./postgres/engine.js')).openPostgres(database, readOnly);
  return (await import('./sqlite/engine.js')).openSqlite(data, readOnly, admit);
}

/** Migrates the journal if it is old, and encrypts it if it is plain and there is an identity. */
export async function openEngine(place: JournalPlace): Promise<Engine> {
  const { identities = [] } = place;
  let admitted: Vault | undefined;
  async function unlock(key: StoredKey): Promise<Vault> {
    if (admitted?.keyId !== key.id) admitted = createVault(await unwrapKey(key, identities));
    return admitted;
  }

  const store = await openStore(place, false, unlock);
  try {
    const key = (await readKey(store)) ?? (identities.length > 0 ? await encrypt(store, identities) : undefined);
    const engine = { ...store, vault: key ? await unlock(key) : PLAIN };
    if (key && !key.scrubbed) {
      const isLeft = async (): Promise<boolean> => !(await readKey(store))?.scrubbed;
      await withLease(store, isLeft, (lease) => finishConversion(store, lease));
    }
    const { mailbox, board } = store;
    return { ...engine, mailbox: mailbox && sealMailbox(engine, mailbox), board: board && sealBoard(engine, board) };
  } catch (error) {
    await store.close();
    throw error;
  }
}

/** Of nodes that start together, the first to get the lease does it. */
async function encrypt(store: Store, identities: readonly string[]): Promise<StoredKey> {
  const recipients = await recipientsOf(identities);
  const isPlain = async (): Promise<boolean> => !(await readKey(store));
  await withLease(store, isPlain, async (lease) => {
    if (await isPlain()) await convert({ ...store, vault: PLAIN }, lease, recipients);
    await finishConversion(store, lease);
  });
  const key = await readKey(store);
  if (key) return key;
  throw new MollyError(
    'UNAVAILABLE',
    "The journal can't be encrypted while another node holds it. Stop every node that has no --age-key",
  );
}
