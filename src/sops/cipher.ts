import { createCipheriv, createDecipheriv, createHash, hash, randomBytes } from 'node:crypto';
import { numberValue, stringValue, toJson, type Value } from '../model/value.js';

const CIPHERTEXT = /^ENC\[AES256_GCM,data:([\w+/=]*),iv:([\w+/=]+),tag:([\w+/=]+),type:(\w+)\]$/;
export const DATA_KEY_BYTES = 32;
const IV_BYTES = 32;
const TAG_BYTES = 16;

/** A value as SOPS encrypts it, with SOPS's name for its type. */
export interface Plain {
  readonly type: string;
  readonly text: string;
}

export const isCiphertext = (text: string): boolean => CIPHERTEXT.test(text);

/** What binds a value to its key. */
export const placeOf = (path: readonly string[]): string => `${path.join(':')}:`;

export function encrypt({ type, text }: Plain, key: Uint8Array, place: string): string {
  const iv = randomBytes(IV_BYTES);
  const cipher = createCipheriv('aes-256-gcm', key, iv).setAAD(Buffer.from(place));
  const data = Buffer.concat([cipher.update(text), cipher.final()]);
  const parts = Object.entries({ data, iv, tag: cipher.getAuthTag() });
  return `ENC[AES256_GCM,${parts.map(([name, bytes]) => `${name}:${bytes.toString('base64')}`).join(',')},type:${type}]`;
}

/** Undefined unless it was encrypted with this key at this place. */
export function decrypt(
  ciphertext: string,
  key: Uint8Array,
  place: string,
): { type: string; bytes: Buffer } | undefined {
  const [, data = '', iv = '', tag = '', type = ''] = CIPHERTEXT.exec(ciphertext) ?? [];
  try {
    const decipher = createDecipheriv('aes-256-gcm', key, Buffer.from(iv, 'base64'), { authTagLength: TAG_BYTES });
    decipher.setAAD(Buffer.from(place)).setAuthTag(Buffer.from(tag, 'base64'));
    return { type, bytes: Buffer.concat([decipher.update(data, 'base64'), decipher.final()]) };
  } catch {
    return undefined;
  }
}

/** A MAC over the encrypted values alone starts with other bytes, so that the two kinds never agree. */
export function macOf(texts: readonly string[], isOnlyEncrypted: boolean): string {
  const sum = createHash('sha512');
  if (isOnlyEncrypted) sum.update(hash('sha256', 'sops', 'buffer'));
  for (const text of texts) sum.update(text);
  return sum.digest('hex').toUpperCase();
}

/** As Go prints a float for SOPS: the shortest digits, and never an exponent. */
export function printFloat(number: number): string {
  if (!Number.isFinite(number)) return Number.isNaN(number) ? 'NaN' : `${number > 0 ? '+' : '-'}Inf`;
  const [, sign, first, rest = '', power] = /^(-?)(\d)(?:\.(\d+))?e(.+)$/.exec(String(number)) ?? [];
  if (power === undefined) return Object.is(number, -0) ? '-0' : String(number);
  const exponent = Number(power);
  return exponent > 0
    ? `${sign}${first}${rest.padEnd(exponent, '0')}`
    : `${sign}0.${'0'.repeat(-exponent - 1)}${first}${rest}`;
}

export function plainOf(value: Value): Plain {
  const json = toJson(value);
  if (typeof json === 'boolean') return { type: 'bool', text: json ? 'True' : 'False' };
  if (typeof json !== 'number') return { type: 'str', text: value.text };
  return value.type === 'INT' ? { type: 'int', text: String(json) } : { type: 'float', text: printFloat(json) };
}

/** Undefined if the text is not of its type. To SOPS every number of JSON is a float, so `isJson` finds the integers. */
export function valueIn({ type, text }: Plain, isJson: boolean): Value | undefined {
  const isInteger = /^-?\d+$/.test(text);
  if (type === 'str' || type === 'bytes' || type === 'time') return stringValue(text);
  if (type === 'bool')
    return /^(?:true|false)$/i.test(text) ? { type: 'BOOLEAN', text: text.toLowerCase() } : undefined;
  if (type === 'int') return isInteger ? numberValue(text, 'INT') : undefined;
  if (type !== 'float' || !/^(?:-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|[-+]Inf|NaN)$/.test(text)) return undefined;
  return numberValue(text, isJson && isInteger && Number.isSafeInteger(Number(text)) ? 'INT' : 'FLOAT');
}

/** What a decrypted value puts in the MAC. */
export function signedOf({ type, text }: Plain): string {
  if (type === 'bool') return /^t/i.test(text) ? 'True' : 'False';
  return type === 'float' && /\d/.test(text) ? printFloat(Number(text)) : text;
}
