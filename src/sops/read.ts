import { randomUUID } from 'node:crypto';
import { textOf, unifyLineEnds } from '../formats/encoding.js';
import type { FileOptions } from '../formats/format.js';
import { Lines } from '../formats/lines.js';
import { type ReadResult, readFile } from '../formats/read.js';
import { isConditionKey } from '../formats/sections.js';
import { Source } from '../formats/source.js';
import { isSchemaFile } from '../model/file-name.js';
import type { Leaf } from '../model/leaf.js';
import type { Limits } from '../model/limits.js';
import type { Finding } from '../model/problem.js';
import type { Reading } from '../model/reading.js';
import type { Value } from '../model/value.js';
import { isCiphertext } from './cipher.js';
import { type Layout, SopsError, type Store } from './layout.js';
import { Metadata } from './metadata.js';
import { type Opened, openWith, storeOf } from './open.js';

export interface SopsOptions extends FileOptions {
  readonly identities: readonly string[];
}

/** A file that has SOPS's metadata. */
export interface Closed {
  readonly store: Store;
  readonly text: string;
  readonly layout: Layout;
}

const HEAD_BYTES = 256;

export const NO_IDENTITY = 'This file is encrypted with SOPS, and no age key was given (--age-key).';
/** Marks, as a comment, a list item that SOPS made of one. */
export const ITEM_MARK = '#sops-item ';

/** False for nearly every other file, and quick. */
export function maybeSops(file: string, bytes: Buffer): boolean {
  // Only UTF-16 and UTF-32 have zero bytes. Windows PowerShell saves what sops prints in the first.
  const content = bytes.subarray(0, HEAD_BYTES).includes(0) ? textOf(bytes) : bytes;
  return content.includes('ENC[AES256_GCM,') && !isSchemaFile(file);
}

/** Call it only for bytes that their format's reader has accepted. */
export function closedOf(file: string, bytes: Buffer): Closed | undefined {
  const store = storeOf(file);
  if (!store) return undefined;
  const text = unifyLineEnds(textOf(bytes));
  const layout = store.layout(text);
  return new Metadata(layout).isPresent ? { store, text, layout } : undefined;
}

export async function open({ store, text, layout }: Closed, identities: readonly string[]): Promise<Opened> {
  return openWith(await new Metadata(layout).dataKey(identities), store, text, layout);
}

export function findingOf({ message, offset }: SopsError, text: string): Finding {
  return { severity: 'ERROR', code: 'DECRYPTION', message, ...new Lines(text).position(offset) };
}

/** Reads any file, and decrypts it if it is SOPS's. */
export async function readOrDecrypt(
  file: string,
  bytes: Buffer,
  limits: Limits,
  options: SopsOptions,
): Promise<ReadResult> {
  const result = readFile(file, bytes, limits, options);
  if ('error' in result || !maybeSops(file, bytes)) return result;
  const { reading } = result;
  const closed = closedOf(file, bytes);
  if (!closed) {
    const stray = reading.parts
      .flatMap(({ leaves }) => leaves)
      .find(({ text }) => isCiphertext(text.replace(/^"|",?$/g, '')));
    if (!stray || options.identities.length === 0) return result;
    const message =
      'This value is encrypted, but the file has no SOPS metadata of YAML, JSON, .env or INI to open it by.';
    return { error: { severity: 'ERROR', code: 'DECRYPTION', message, line: stray.line, column: 1 } };
  }
  if (options.identities.length === 0) {
    const message = `${NO_IDENTITY} Its values are served as ciphertext, and it can't be written.`;
    const warning: Finding = { severity: 'WARNING', code: 'ENCRYPTED', message };
    return { reading: { ...reading, warnings: [warning, ...reading.warnings], encrypted: 'closed' } };
  }
  try {
    return readOpened(file, await open(closed, options.identities), limits);
  } catch (error) {
    if (error instanceof SopsError) return { error: findingOf(error, closed.text) };
    throw error;
  }
}

/** The text with the parts and lists that the decrypted file has: conditions in the clear, and comments no items. */
export function shaped({ text, secrets }: Opened): Source {
  const source = new Source(text);
  for (const [{ start, end, path }, { value }] of secrets) {
    const isItem = /^\s*(?:- +)*- +$/.test(text.slice(source.lineStart(start), start));
    if (value && isConditionKey(path.join('.'))) source.splice(start, end, JSON.stringify(value.text));
    else if (!value && isItem) source.splice(text.lastIndexOf('-', start), start, ITEM_MARK);
    else if (!value) throw new SopsError('An encrypted comment stands in the place of a value.', start);
  }
  return source;
}

/** The format's own reader gets a token for each secret, so that no decrypted text is ever parsed. */
export function readOpened(file: string, opened: Opened, limits: Limits): ReadResult {
  const { text, layout, secrets } = opened;
  const source = shaped(opened);
  const values = new Map<string, Partial<Leaf> & Value>();
  const prefix = randomUUID();
  for (const slot of layout.slots) {
    const secret = secrets.get(slot)?.value;
    // SOPS fences an INI value that holds a comment mark.
    const isFenced = text[slot.start] === '`';
    if ((!secret && !isFenced) || isConditionKey(slot.path.join('.'))) continue;
    const token = `${prefix}-${values.size}`;
    values.set(token, secret ? { ...secret, sensitive: true, literal: true } : slot.value);
    source.splice(slot.start, slot.end, `"${token}"`);
  }
  for (const { start, end } of layout.documents.flat().filter(({ isMetadata }) => isMetadata)) {
    const after = source.blanksAfter(end);
    const cut = text[after] === ',' ? after + 1 : end;
    source.splice(start, cut, text.slice(start, cut).replace(/[^\n]+/g, ''));
  }
  const result = readFile(file, Buffer.from(source.result()), limits);
  if ('error' in result) return result;
  const filled = <T extends { leaves: readonly Leaf[] }>(holder: T): T => ({
    ...holder,
    leaves: holder.leaves.map((leaf) => ({ ...leaf, ...values.get(leaf.text) })),
  });
  const { parts, sections } = result.reading;
  const reading: Reading = { ...result.reading, parts: parts.map(filled), sections: sections?.map(filled) };
  return { reading: { ...reading, encrypted: 'opened' } };
}
