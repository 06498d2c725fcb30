import { MollyError } from '../model/errors.js';
import { convert, finishConversion } from './conversion.js';
import type { Store } from './engine.js';
import { readKey, unwrapKey } from './keys.js';
import { withNoServer } from './leasing.js';
import { type JournalPlace, openStore } from './open.js';
import { createVault } from './vault.js';

async function closingAfter<T>(store: Store, work: (store: Store) => Promise<T>): Promise<T> {
  return work(store).finally(() => store.close());
}

/** Leaves the journal open to exactly these recipients, under a new data key: one who had the old one has no more. */
export async function rekey(place: JournalPlace, recipients: readonly string[]): Promise<void> {
  const key = await closingAfter(await openStore(place, true), readKey);
  if (!key) {
    throw new MollyError('BAD_INPUT', 'This journal is not encrypted. Start the server with --age-key to encrypt it.');
  }
  const vault = createVault(await unwrapKey(key, place.identities ?? []));
  await closingAfter(await openStore(place), (store) =>
    withNoServer(store, async (lease) => {
      await convert({ ...store, vault }, lease, recipients);
      await finishConversion(store, lease);
    }),
  );
}
