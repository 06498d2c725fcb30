import type { Leaf } from './leaf.js';
import type { StorageOptions } from './options.js';
import type { Finding } from './problem.js';
import type { Json } from './value.js';

export type FormatName = 'YAML' | 'JSON' | 'TOML' | 'INI' | 'PROPERTIES' | 'ENV';

/** One document of a file: `NAME`, or `NAME@profile`. */
export interface Part {
  readonly profile: string | undefined;
  readonly leaves: readonly Leaf[];
}

/** A stretch of a file that a config takes as one layer, if its conditions hold. */
export interface Section {
  /** The `profile` of the part whose document holds its keys. */
  readonly part: string | undefined;
  /** What its keys start with in that document, such as `1.` in a file that reads as a list. */
  readonly prefix: string;
  /** The profile expression under which it counts. */
  readonly condition: string | undefined;
  /** It names a cloud platform, which only a Spring client can judge. */
  readonly onPlatform: boolean;
  /** Without the prefix, and with the keys of its conditions. */
  readonly leaves: readonly Leaf[];
}

/** What a good file reads as. A schema file has a `schema` and no parts, and the settings file has `settings`. */
export interface Reading {
  readonly parts: readonly Part[];
  readonly warnings: readonly Finding[];
  /** In file order. Absent when the file is one section with no condition, which is its only part. */
  readonly sections?: readonly Section[] | undefined;
  /** It is a SOPS file: opened, or left as it is for want of an identity. */
  readonly encrypted?: 'opened' | 'closed' | undefined;
  readonly settings?: StorageOptions | undefined;
  readonly schema?: Json | undefined;
  /** The file has no final line end. */
  readonly unterminated?: boolean | undefined;
}
