import { hash } from 'node:crypto';
import type { Edited } from '../../formats/edit.js';
import { decodeText, encodeText } from '../../formats/encoding.js';
import { FileError, type KeyEdit } from '../../formats/format.js';
import { isWithin, type Leaf } from '../../model/leaf.js';
import { SETTINGS_FILE } from '../../model/options.js';
import type { Reading } from '../../model/reading.js';
import type { FileState } from '../../model/state.js';
import { maybeSops } from '../../sops/read.js';
import type { Listed } from '../../storages/storage.js';
import { type Candidate, candidateFrom, parserFault } from './candidate.js';
import type { Parser } from './parser.js';

/** Raise it when a release reads some file differently: every stored file is then parsed again. */
const READER_VERSION = 2;

/** What a storage says of a file's values. */
type Marks = Pick<Listed, 'literal' | 'sensitive'>;

/** Reads and edits the bytes of one storage's files, in one encoding. */
export class Reader {
  readonly #parser: Parser;
  readonly #encoding: string | undefined;
  readonly #known: ReadonlyMap<string, FileState>;

  constructor(parser: Parser, encoding?: string, known: ReadonlyMap<string, FileState> = new Map()) {
    this.#known = known;
    this.#parser = parser;
    this.#encoding = encoding;
  }

  /** Whether these are the bytes of a file's last good version. */
  isVersion(file: string, bytes: Buffer, state: FileState | undefined): boolean {
    return this.#hash(file, bytes) === state?.hash;
  }

  /** What a file holds. Bytes that are its last good version again are not parsed. */
  async read(file: string, bytes: Buffer, marks: Marks = {}): Promise<Candidate> {
    const state = this.#known.get(file);
    const hash = this.#hash(file, bytes, marks);
    if (state?.reading && state.hash === hash) return { kind: 'good', hash, bytes, reading: state.reading };
    const given = { encoding: this.#encodingOf(file), earlier: state?.reading };
    const result = await this.#parser.read(file, bytes, given).catch(parserFault);
    if ('error' in result) return { kind: 'broken', hash, errors: [result.error] };
    return candidateFrom(file, bytes, marked(result.reading, marks), hash);
  }

  /** What bytes that are about to be written read as. `reading` is that, where an edit has found it already. */
  async candidate(file: string, bytes: Buffer, reading?: Reading): Promise<Candidate> {
    return reading ? candidateFrom(file, bytes, reading, this.#hash(file, bytes)) : this.read(file, bytes);
  }

  edit(file: string, bytes: Buffer, edit: KeyEdit): Promise<Edited> {
    const state = this.#known.get(file);
    const isCurrent = (): boolean => this.isVersion(file, bytes, state);
    return this.#parser.edit(file, bytes, edit, { encoding: this.#encoding, earlier: state?.reading, isCurrent });
  }

  /** The bytes that a file gets when it is replaced whole: encrypted if it is SOPS's, and a text in its encoding. */
  async put(file: string, before: Buffer | null, text: string | Buffer): Promise<Buffer> {
    if (!before) return Buffer.from(text);
    if (maybeSops(file, before)) return this.#parser.replace(file, before, Buffer.from(text), this.#encoding);
    return typeof text === 'string' ? encodedLike(before, text, this.#encoding) : text;
  }

  #encodingOf(file: string): string | undefined {
    return file === SETTINGS_FILE ? undefined : this.#encoding;
  }

  /** It covers all that a reading depends on, so that an equal hash means an equal reading. */
  #hash(file: string, bytes: Buffer, { literal, sensitive }: Marks = {}): string {
    const identities = maybeSops(file, bytes) ? this.#parser.identities.toSorted() : undefined;
    const rules = JSON.stringify({ encoding: this.#encodingOf(file), literal, sensitive, identities });
    const suffix = rules === '{}' ? '' : `:${hash('sha256', rules, 'base64').slice(0, 22)}`;
    return `${READER_VERSION}:${hash('sha256', bytes, 'base64')}${suffix}`;
  }
}

/** UTF-8 where the file's encoding is unknown, or would not give the text back. */
function encodedLike(before: Buffer, given: string, encoding: string | undefined): Buffer {
  try {
    const text = given.replace(/^\ufeff/, '');
    const was = decodeText(before, encoding);
    const bytes = encodeText({ ...was, text, bom: was.bom || text !== given });
    if (decodeText(bytes, encoding).text === text) return bytes;
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
  }
  return Buffer.from(given);
}

function marked(reading: Reading, { literal, sensitive }: Marks): Reading {
  if (!literal && !sensitive) return reading;
  const isHidden = (key: string): boolean =>
    sensitive === true || (sensitive?.some((branch) => isWithin(key, branch)) ?? false);
  const mark = (leaves: readonly Leaf[], prefix = ''): Leaf[] =>
    leaves.map((leaf) => ({
      ...leaf,
      sensitive: leaf.sensitive || isHidden(prefix + leaf.key),
      ...(literal && { literal }),
    }));
  return {
    ...reading,
    parts: reading.parts.map((part) => ({ ...part, leaves: mark(part.leaves) })),
    sections: reading.sections?.map((section) => ({ ...section, leaves: mark(section.leaves, section.prefix) })),
  };
}
