import type { Edited } from '../../formats/edit.js';
import type { KeyEdit } from '../../formats/format.js';
import type { Reading } from '../../model/reading.js';
import type { FileState } from '../../model/state.js';
import { type Candidate, candidateFrom, candidateOf, hashOf } from './candidate.js';
import type { Parser } from './parser.js';

/** Reads and edits the bytes of one storage's files. */
export class Reader {
  readonly #parser: Parser;

  constructor(parser: Parser) {
    this.#parser = parser;
  }

  /** Whether these are the bytes of a file's last good version. */
  isVersion(_file: string, bytes: Buffer, state: FileState | undefined): boolean {
    return hashOf(bytes) === state?.hash;
  }

  /** What bytes that are about to be written read as. `reading` is that, where an edit has found it already. */
  async candidate(file: string, bytes: Buffer, reading?: Reading): Promise<Candidate> {
    return reading ? candidateFrom(file, bytes, reading) : candidateOf(this.#parser, file, bytes, undefined);
  }

  edit(file: string, bytes: Buffer, edit: KeyEdit): Promise<Edited> {
    return this.#parser.edit(file, bytes, edit);
  }
}
