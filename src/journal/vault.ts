import { createCipheriv, createDecipheriv, createHmac, createSecretKey, hkdfSync, randomBytes } from 'node:crypto';
import { MollyError } from '../model/errors.js';

/** What is kept, then the key of its row. Sealed data opens only in the place that it was sealed for. */
export type Place = readonly [kind: string, ...key: (string | number)[]];

/** Stands between the journal's code and every column that may hold a value or a credential. */
export interface Vault {
  /** Names the data key, and is empty in a plain journal. */
  readonly keyId: string;
  seal(place: Place, text: string): string;
  open(place: Place, stored: string): string;
  sealBytes(place: Place, bytes: Buffer): Buffer;
  openBytes(place: Place, stored: Buffer): Buffer;
  /** A short word for a property's key, which only a holder of the data key can work out. Keys may share one. */
  readonly mark: ((key: string) => string) | undefined;
}

const same = <T>(_place: Place, data: T): T => data;

export const PLAIN: Vault = { keyId: '', seal: same, open: same, sealBytes: same, openBytes: same, mark: undefined };

const CIPHER = 'aes-256-gcm';
const [NONCE_BYTES, TAG_BYTES] = [12, 16];
const PIECE_BYTES = 64 * 1024;
const MOST_KNOWN_MARKS = 5000;

let random = Buffer.alloc(0);

/** Asking the system for each nonce would cost as much as the encryption. */
function nextNonce(): Buffer {
  if (random.length === 0) random = randomBytes(NONCE_BYTES * 256);
  const nonce = random.subarray(0, NONCE_BYTES);
  random = random.subarray(NONCE_BYTES);
  return nonce;
}

/** No name holds a zero character, so no two places have the same bytes. */
const bytesOf = (place: Place): Buffer => Buffer.from(place.join('\0'));

/** Sealed data is a random nonce, the cipher text and the tag. In a column of text it is in base64. */
export function createVault(dataKey: Uint8Array): Vault {
  const derive = (purpose: string): Buffer => Buffer.from(hkdfSync('sha256', dataKey, '', `mollydb ${purpose}`, 32));
  const [cipherKey, markKey] = [createSecretKey(derive('rows')), createSecretKey(derive('marks'))];
  const marks = new Map<string, string>();

  function sealBytes(place: Place, data: Buffer | string): Buffer {
    const nonce = nextNonce();
    const cipher = createCipheriv(CIPHER, cipherKey, nonce).setAAD(bytesOf(place));
    const end = NONCE_BYTES + Buffer.byteLength(data);
    const sealed = Buffer.allocUnsafe(end + TAG_BYTES);
    nonce.copy(sealed);
    if (typeof data === 'string') sealed.write(data, NONCE_BYTES);
    else data.copy(sealed, NONCE_BYTES);
    // In place, so that a large row is not in memory three times. GCM gives back as many bytes as it takes.
    for (let at = NONCE_BYTES; at < end; at += PIECE_BYTES)
      cipher.update(sealed.subarray(at, Math.min(at + PIECE_BYTES, end))).copy(sealed, at);
    cipher.final();
    cipher.getAuthTag().copy(sealed, end);
    return sealed;
  }

  function openBytes(place: Place, stored: Buffer): Buffer {
    try {
      const decipher = createDecipheriv(CIPHER, cipherKey, stored.subarray(0, NONCE_BYTES), {
        authTagLength: TAG_BYTES,
      });
      decipher.setAAD(bytesOf(place)).setAuthTag(stored.subarray(-TAG_BYTES));
      const bytes = decipher.update(stored.subarray(NONCE_BYTES, -TAG_BYTES));
      decipher.final();
      return bytes;
    } catch {
      throw damaged(place);
    }
  }

  return {
    keyId: derive('id').toString('hex', 0, 16),
    seal: (place, text) => sealBytes(place, text).toString('base64'),
    open: (place, stored) => openBytes(place, Buffer.from(stored, 'base64')).toString(),
    sealBytes,
    openBytes,
    mark(key) {
      if (marks.size > MOST_KNOWN_MARKS) marks.clear();
      const mark = marks.get(key) ?? createHmac('sha256', markKey).update(key).digest('base64').slice(0, 4);
      marks.set(key, mark);
      return mark;
    },
  };
}

export function damaged([kind, ...key]: Place): MollyError {
  return new MollyError(
    'UNAVAILABLE',
    `The journal is damaged or has been altered, at ${[kind, ...key].join(' ')}. Restore a backup.`,
  );
}
