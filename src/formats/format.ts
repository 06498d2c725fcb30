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

/** A format sees decoded text, with `\n` line ends and no byte-order mark. */
export interface Format {
  /** Throws `FileError`. */
  read(text: string, limits: Limits): Reading;
  /** Changes only the characters it must. Throws `MollyError` for an edit that it can't make. */
  edit(text: string, edit: KeyEdit, limits: Limits): string;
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
