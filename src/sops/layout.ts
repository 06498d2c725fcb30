import type { Value } from '../model/value.js';

export interface Range {
  readonly start: number;
  readonly end: number;
}

/** A scalar that is not null, and where it is written. */
export interface Slot extends Range {
  /** The keys that lead to it. Lists add none. */
  readonly path: readonly string[];
  /** As our own reader has it. */
  readonly value: Value;
  /** What SOPS puts in the MAC for it while it is in the clear. Undefined if SOPS could not read it so. */
  readonly signed: string | undefined;
  /** Ciphertext needs quotes here. */
  readonly needsQuotes: boolean;
}

/** The text of a comment, without its mark. */
export interface Comment extends Range {
  readonly path: readonly string[];
}

/** A key at the top of a document, with its value, or a section of INI. */
export interface Entry extends Range {
  readonly isMetadata: boolean;
}

/** A file as SOPS sees it. */
export interface Layout {
  /** In the order of the MAC, and without the metadata. */
  readonly slots: readonly Slot[];
  /** Each document has a copy. Keys are as in `age.0.enc`. */
  readonly metadata: readonly (Slot & { readonly key: string })[];
  readonly documents: readonly (readonly Entry[])[];
  readonly comments: readonly Comment[];
  /** The first thing in it that SOPS could not read. */
  readonly unfit: SopsError | undefined;
}

/** How SOPS uses one format. Texts have `\n` line ends, and have been read by the format's own reader. */
export interface Store {
  layout(text: string): Layout;
  /** What stands between two entries. */
  readonly separator: string;
  /** The metadata of a new file. Each field is a string, but for the list `age`. */
  printMetadata(age: readonly Readonly<Record<string, string>>[], fields: Readonly<Record<string, string>>): string;
  /** Where the text that is encrypted differs from the value. */
  readonly wrap?: (value: string) => string;
  readonly unwrap?: (stored: string) => string;
}

/** Why a SOPS file can't be opened or written. The message never quotes a value. */
export class SopsError extends Error {
  readonly offset: number;

  constructor(message: string, offset = 0) {
    super(message);
    this.offset = offset;
  }
}
