import { schemaFault } from '../../documents/schema.js';
import { MollyError } from '../../model/errors.js';
import { isSchemaFile } from '../../model/file-name.js';
import { SETTINGS_FILE } from '../../model/options.js';
import type { Finding } from '../../model/problem.js';
import type { Reading } from '../../model/reading.js';
import type { FileState } from '../../model/state.js';
import { settingsOf } from './options.js';

/** What a file holds now, before it is accepted. */
export type Candidate =
  | { readonly kind: 'good'; readonly hash: string; readonly bytes: Buffer; readonly reading: Reading }
  | { readonly kind: 'broken'; readonly hash: string; readonly errors: readonly Finding[] }
  | { readonly kind: 'gone'; readonly hash: 'gone' };

export const GONE: Candidate = { kind: 'gone', hash: 'gone' };

/** Longer names would not fit PostgreSQL's indexes. */
const LONGEST_NAME_BYTES = 1000;

export function unreadable(code: string, message: string): Candidate {
  return { kind: 'broken', hash: message, errors: [{ severity: 'ERROR', code, message }] };
}

export function fitsJournal(name: string): boolean {
  return Buffer.byteLength(name) <= LONGEST_NAME_BYTES;
}

export function candidateFrom(file: string, bytes: Buffer, parsed: Reading, hash: string): Candidate {
  if (file === SETTINGS_FILE) {
    const result = settingsOf(parsed);
    return 'errors' in result ? { kind: 'broken', hash, ...result } : { kind: 'good', hash, bytes, ...result };
  }
  const reading = endsLine(bytes) ? parsed : { ...parsed, unterminated: true };
  const fault = isSchemaFile(file) ? schemaFault(reading) : undefined;
  if (fault) return { kind: 'broken', hash, errors: [fault] };
  if (reading.parts.every(({ profile = '' }) => fitsJournal(file + profile)))
    return { kind: 'good', hash, bytes, reading };
  return unreadable(
    'LIMIT_EXCEEDED',
    `The name of a profile and its file are longer than ${LONGEST_NAME_BYTES} bytes.`,
  );
}

/** A fault in a parser costs one file, and not its storage. Its message is left out, as it may quote the file. */
export function parserFault(error: unknown): { error: Finding } {
  if (error instanceof MollyError) throw error;
  const kind = error instanceof Error ? error.name : 'an error';
  return { error: { severity: 'ERROR', code: 'SYNTAX', message: `The parser failed on this file, with ${kind}.` } };
}

/** UTF-16 and UTF-32 may put zero bytes after the line end. */
function endsLine(bytes: Buffer): boolean {
  const last = bytes.subarray(-4).findLast((byte) => byte !== 0);
  return last === 0x0a || last === 0x0d;
}

export function isAlreadyKnown(candidate: Candidate, state: FileState | undefined): boolean {
  if (candidate.kind === 'gone') return !state;
  if (candidate.kind === 'good') return state?.hash === candidate.hash && state.errors.length === 0;
  return JSON.stringify(state?.errors) === JSON.stringify(candidate.errors);
}

/** Empty, unparsable, gone, short of keys that it had, or newly without its final line end. Any settings may be. */
export function looksHalfWritten(candidate: Candidate, state: FileState | undefined): boolean {
  if (candidate.kind !== 'good' || candidate.bytes.length === 0 || candidate.reading.settings) return true;
  const [was, is] = [state?.reading, candidate.reading];
  if (!was) return false;
  if (is.unterminated && !was.unterminated) return true;
  return was.parts.some(({ profile, leaves }) => {
    const now = is.parts.find((part) => part.profile === profile)?.leaves;
    if (!now) return true;
    if (leaves.every(({ key }, i) => key === now[i]?.key)) return false;
    const keys = new Set(now.map(({ key }) => key));
    return leaves.some(({ key }) => !keys.has(key));
  });
}
