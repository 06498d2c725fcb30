import { isDeepStrictEqual } from 'node:util';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };
export type ValueType = 'STRING' | 'INT' | 'FLOAT' | 'BOOLEAN' | 'NULL' | 'LIST' | 'MAP';

/** A value keeps its text, so that no digit is lost. The text of a list or a map is its compact JSON. */
export interface Value {
  readonly type: ValueType;
  readonly text: string;
}

export const NULL: Value = { type: 'NULL', text: '' };
export const EMPTY_LIST: Value = { type: 'LIST', text: '[]' };
export const EMPTY_MAP: Value = { type: 'MAP', text: '{}' };
export const HIDDEN: Value = { type: 'STRING', text: '***' };

export function stringValue(text: string): Value {
  return { type: 'STRING', text };
}

const WORDS = new Map<string, Value>([
  ...['', '~', 'null', 'Null', 'NULL'].map((word) => [word, NULL] as const),
  ...['true', 'True', 'TRUE', 'false', 'False', 'FALSE'].map(
    (word) => [word, { type: 'BOOLEAN', text: word.toLowerCase() }] as const,
  ),
]);
const NINE = '9'.charCodeAt(0);
const INTEGER = /^(?:[-+]?\d+|0o[0-7]+|0x[\da-fA-F]+)$/;
const FLOAT = /^[-+]?(?:\.\d+|\d+(?:\.\d*)?)(?:[eE][-+]?\d+)?$/;

/** Types unquoted text as YAML 1.2's core schema does. */
export function plainValue(text: string): Value {
  const word = text.length <= 5 ? WORDS.get(text) : undefined;
  if (word) return word;
  // No number starts with a letter.
  if (text.charCodeAt(0) > NINE) return stringValue(text);
  if (INTEGER.test(text)) return numberValue(text, 'INT');
  return FLOAT.test(text) ? numberValue(text, 'FLOAT') : stringValue(text);
}

/** A number as written (`_` may group digits). It is a string if a JSON number would lose any of it. */
export function numberValue(text: string, type: 'INT' | 'FLOAT'): Value {
  const number = toNumber(text);
  const exact =
    type === 'INT'
      ? Number.isSafeInteger(number)
      : Number.isFinite(number) && significantDigits(text) === significantDigits(String(number));
  return exact && !/^[-+]?0\d/.test(text) ? { type, text } : stringValue(text);
}

function toNumber(text: string): number {
  return Number(text.includes('_') ? text.replaceAll('_', '') : text);
}

function significantDigits(text: string): string {
  const digits = (text.split(/e/i, 1)[0] ?? '').replace(/\D/g, '').replace(/^0+/, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end);
}

export function toJson({ type, text }: Value): Json {
  switch (type) {
    case 'STRING':
      return text;
    case 'INT':
    case 'FLOAT':
      return toNumber(text);
    case 'NULL':
      return null;
    default:
      return JSON.parse(text) as Json;
  }
}

export function fromJson(json: Json): Value {
  if (json === null) return NULL;
  if (typeof json === 'string') return stringValue(json);
  if (typeof json === 'boolean') return { type: 'BOOLEAN', text: String(json) };
  if (typeof json === 'number') return plainValue(String(json));
  return { type: Array.isArray(json) ? 'LIST' : 'MAP', text: JSON.stringify(json) };
}

export function isBranch({ type }: Value): boolean {
  return type === 'LIST' || type === 'MAP';
}

/** The order of a map's keys is no part of its value. */
export function sameValue(a: Value, b: Value): boolean {
  return a.type === b.type && (a.text === b.text || (isBranch(a) && isDeepStrictEqual(toJson(a), toJson(b))));
}
