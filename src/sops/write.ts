import { randomBytes } from 'node:crypto';
import { type Edited, editAndRead } from '../formats/edit.js';
import { decodeText, encodeText, unifyLineEnds } from '../formats/encoding.js';
import type { KeyEdit } from '../formats/format.js';
import { leavesOf, sameJson } from '../formats/intent.js';
import { restoreLineEnds } from '../formats/line-ends.js';
import { type ReadResult, readFile } from '../formats/read.js';
import { MollyError } from '../model/errors.js';
import { formatOf } from '../model/file-name.js';
import type { Leaf } from '../model/leaf.js';
import type { Limits } from '../model/limits.js';
import { describeFinding, type Finding } from '../model/problem.js';
import type { Reading } from '../model/reading.js';
import { DATA_KEY_BYTES } from './cipher.js';
import { SopsError } from './layout.js';
import { printMetadata } from './metadata.js';
import { type Opened, openWith, storeOf } from './open.js';
import {
  type Closed,
  closedOf,
  findingOf,
  ITEM_MARK,
  maybeSops,
  NO_IDENTITY,
  open,
  readOpened,
  type SopsOptions,
  shaped,
} from './read.js';
import { metadataTexts, type Sealing, seal, withMetadata, withMetadataLast } from './seal.js';

const CHANGED = 'It would not read back as it was given.';

function refusal(file: string, finding: Finding): MollyError {
  const code = finding.code === 'LIMIT_EXCEEDED' ? finding.code : 'INVALID_DOCUMENT';
  return new MollyError(code, `Nothing was written. ${describeFinding(file, finding)}`);
}

/** Runs a step whose errors are about places in `text`. */
async function about<T>(file: string, text: string, step: () => T | Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    throw error instanceof SopsError ? refusal(file, findingOf(error, text)) : error;
  }
}

function readingOf(file: string, result: ReadResult): Reading {
  if ('error' in result) throw refusal(file, result.error);
  return result.reading;
}

function sopsIn(file: string, bytes: Buffer, limits: Limits): Closed | undefined {
  return maybeSops(file, bytes) && 'reading' in readFile(file, bytes, limits) ? closedOf(file, bytes) : undefined;
}

function openToWrite(file: string, closed: Closed, identities: readonly string[]): Promise<Opened> {
  if (identities.length === 0) throw new MollyError('READ_ONLY', `${file} can't be written. ${NO_IDENTITY}`);
  return about(file, closed.text, () => open(closed, identities));
}

/** Seals a text, and opens the result as any reader would, to see that it holds the `expected` leaves. */
function sealChecked(
  file: string,
  text: string,
  sealing: Sealing,
  limits: Limits,
  expected: Reading['parts'],
): Promise<{ text: string; reading: Reading }> {
  return about(file, text, () => {
    const sealed = seal(text, sealing);
    readingOf(file, readFile(file, Buffer.from(sealed), limits));
    const reading = readingOf(file, readOpened(file, openWith(sealing.key, sealing.store, sealed), limits));
    const isFlat = formatOf(file) === 'ENV' || formatOf(file) === 'INI';
    for (const { profile, leaves } of expected) {
      const found = new Map(
        reading.parts.find((part) => part.profile === profile)?.leaves.map((leaf) => [leaf.key, leaf]),
      );
      const isThere = (leaf: Leaf, there = found.get(leaf.key)): boolean =>
        there !== undefined && (isFlat ? there.text === leaf.text : sameJson(there, leaf));
      if (!leaves.every((leaf) => isThere(leaf))) throw new SopsError(CHANGED);
    }
    return { text: sealed, reading };
  });
}

/** Sets or deletes a key of any file. In one of SOPS's, only that key's lines, the MAC and the time change. */
export async function editOrEncrypt(
  file: string,
  bytes: Buffer,
  edit: KeyEdit,
  limits: Limits,
  options: SopsOptions,
): Promise<Edited> {
  const closed = sopsIn(file, bytes, limits);
  if (!closed) {
    const edited = editAndRead(file, bytes, edit, limits, options);
    // Ciphertext has a meaning of its own, which only a reader with the identities can judge.
    return maybeSops(file, edited.bytes) ? { bytes: edited.bytes } : edited;
  }
  const earlier = await openToWrite(file, closed, options.identities);
  const { store, key, layout } = earlier;
  const plain = editAndRead(file, Buffer.from(shaped(earlier).result()), edit, limits).bytes.toString();
  const restored = plain.replaceAll(new RegExp(`(?<=^[ -]*)${ITEM_MARK}(?=ENC\\[)`, 'gm'), '- ');
  if (String(metadataTexts(restored, store.layout(restored))) !== String(metadataTexts(earlier.text, layout)))
    throw new MollyError(
      'BAD_INPUT',
      `That would change the SOPS metadata of ${file}, which is no part of its document.`,
    );
  const written = edit.value === undefined ? [] : leavesOf(edit.key, edit.value, limits);
  const { text, reading } = await sealChecked(
    file,
    withMetadataLast(restored, store, layout),
    { store, key, earlier, comments: false },
    limits,
    [{ profile: edit.profile, leaves: written }],
  );
  const decoded = decodeText(bytes);
  return { bytes: encodeText({ ...decoded, text: restoreLineEnds(decoded.text, text) }), reading };
}

/** The bytes that replace a file. Plain text that replaces one of SOPS's is encrypted for its keys, by its rules. */
export async function replacement(
  file: string,
  before: Buffer,
  after: Buffer,
  limits: Limits,
  options: SopsOptions,
): Promise<Buffer> {
  const closed = sopsIn(file, before, limits);
  if (!closed) return after;
  const earlier = await openToWrite(file, closed, options.identities);
  if (sopsIn(file, after, limits)) return after;
  const metadata = metadataTexts(earlier.text, earlier.layout).find(Boolean) ?? '';
  const { store, key } = earlier;
  return Buffer.from(
    await sealWhole(file, after, metadata, { store, key, earlier, comments: true }, limits, options.encoding),
  );
}

export interface Encryption {
  readonly recipients: readonly string[];
  /** Only the values under a key that matches are encrypted. */
  readonly encryptedRegex?: string | undefined;
}

/** A plain file as one of SOPS's, with a new data key. */
export async function encryptFile(file: string, bytes: Buffer, limits: Limits, how: Encryption): Promise<string> {
  const store = storeOf(file);
  if (!store) throw new MollyError('BAD_INPUT', `SOPS encrypts YAML, JSON, .env and INI, and ${file} is none of them.`);
  if (sopsIn(file, bytes, limits)) throw new MollyError('BAD_INPUT', `${file} is encrypted already.`);
  const key = randomBytes(DATA_KEY_BYTES);
  const metadata = await printMetadata(store, key, how.recipients, how.encryptedRegex).catch((error: unknown) => {
    throw error instanceof SopsError ? new MollyError('BAD_INPUT', error.message) : error;
  });
  return sealWhole(file, bytes, metadata, { store, key, comments: true }, limits);
}

async function sealWhole(
  file: string,
  bytes: Buffer,
  metadata: string,
  sealing: Sealing,
  limits: Limits,
  encoding?: string,
): Promise<string> {
  const { parts } = readingOf(file, readFile(file, bytes, limits, { encoding }));
  const plain = unifyLineEnds(decodeText(bytes, encoding).text);
  const text = await about(file, plain, () => withMetadata(plain, sealing.store, metadata));
  return (await sealChecked(file, text, sealing, limits, parts)).text;
}
