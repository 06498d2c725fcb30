// The journal's data key, which is stored only wrapped by age. The library is loaded only where there is an identity.
import { MollyError } from '../model/errors.js';
import { reading, type Store } from './engine.js';
import type { Row } from './tables.js';
import { createVault, damaged } from './vault.js';

export type StoredKey = Row<'keys'>;

/** A post-quantum recipient is some 2,000 characters long. */
const shortened = (recipients: string): string => recipients.replace(/(\S{62})\S+/g, '$1…').replaceAll(' ', ', ');

/** Undefined in a plain journal. */
export async function readKey({ db, tables }: Store): Promise<StoredKey | undefined> {
  return (await reading(db.select().from(tables.keys)))[0];
}

export async function recipientsOf(identities: readonly string[]): Promise<string[]> {
  const { identityToRecipient } = await import('age-encryption');
  try {
    return await Promise.all(identities.map(async (identity) => identityToRecipient(identity)));
  } catch {
    throw new MollyError('BAD_INPUT', 'An age identity is malformed: a character of it is wrong or missing.');
  }
}

export async function wrapKey(dataKey: Uint8Array, recipients: readonly string[]): Promise<StoredKey> {
  const encrypter = new (await import('age-encryption')).Encrypter();
  const distinct = [...new Set(recipients)];
  for (const recipient of distinct) {
    try {
      encrypter.addRecipient(recipient);
    } catch {
      // It is not quoted, as it may be an identity given by mistake.
      throw new MollyError('BAD_INPUT', 'A recipient must be as age-keygen -y prints it: age1…');
    }
  }
  const wrapped = Buffer.from(await encrypter.encrypt(dataKey)).toString('base64');
  return { id: createVault(dataKey).keyId, wrapped, recipients: distinct.join(' '), scrubbed: 0 };
}

export async function unwrapKey(key: StoredKey, identities: readonly string[]): Promise<Uint8Array> {
  const refusal = (why: string): MollyError =>
    new MollyError(
      'BAD_INPUT',
      `The journal is encrypted, and ${why}. It was left untouched. Give --age-key an identity of ${shortened(key.recipients)}.`,
    );
  if (identities.length === 0) throw refusal('no age identity was given');
  const own = await recipientsOf(identities);
  const decrypter = new (await import('age-encryption')).Decrypter();
  for (const identity of identities) decrypter.addIdentity(identity);
  const dataKey = await decrypter.decrypt(Buffer.from(key.wrapped, 'base64')).catch(() => undefined);
  if (dataKey && createVault(dataKey).keyId === key.id) return dataKey;
  if (dataKey || key.recipients.split(' ').some((recipient) => own.includes(recipient))) {
    throw new MollyError('BAD_INPUT', damaged(['its data key']).message);
  }
  throw refusal('no age identity that was given fits it');
}
