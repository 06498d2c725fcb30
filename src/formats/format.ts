import type { Limits } from '../model/limits.js';
import type { Finding } from '../model/problem.js';
import type { Reading } from '../model/reading.js';
import type { Json } from '../model/value.js';

/** Sets a key of one document of a file, or deletes it and all under it when `value` is undefined. */
export interface KeyEdit {
  /** Names the `NAME@profile` document of a file of several parts. */
  readonly profile: string | undefined;
  readonly key: string;
  readonly value: Json | undefined;
}

export interface FileOptions {
  /** The code page of a file that is not Unicode. */
  readonly encoding?: string | undefined;
}

export interface EditedText {
  readonly text: string;
  /** A sentence to add to the refusal, should the text not read back as it ought to. */
  readonly suspicion?: string | undefined;
}

/** A text that has been read and is ready to be edited. */
export interface Draft {
  readonly reading: Reading;
  /** Changes only the characters it must. Throws `MollyError` for an edit that it can't make. */
  edit(edit: KeyEdit): EditedText;
}

/** A format sees decoded text, with `\n` line ends and no byte-order mark. Both methods throw `FileError`. */
export interface Format {
  read(text: string, limits: Limits): Reading;
  open(text: string, limits: Limits): Draft;
}

export interface Position {
  readonly line: number;
  readonly column: number;
}

/** Why a file can't be read. The message never quotes the file, which may hold secrets. */
export class FileError extends Error {
  readonly finding: Finding;

  constructor(code: 'SYNTAX' | 'ENCODING' | 'LIMIT_EXCEEDED', message: string, position?: Position) {
    super(message);
    this.finding = { severity: 'ERROR', code, message, line: position?.line, column: position?.column };
  }
}
