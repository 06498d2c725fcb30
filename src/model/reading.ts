import type { Leaf } from './leaf.js';
import type { Finding } from './problem.js';
import type { Json } from './value.js';

export type FormatName = 'YAML' | 'JSON' | 'TOML' | 'INI' | 'PROPERTIES' | 'ENV';

/** One document of a file: `NAME`, or `NAME@profile`. */
export interface Part {
  readonly profile: string | undefined;
  readonly leaves: readonly Leaf[];
}

/** What a good file reads as. A schema file has a `schema` and no parts. */
export interface Reading {
  readonly parts: readonly Part[];
  readonly warnings: readonly Finding[];
  readonly schema?: Json | undefined;
  /** The file has no final line end. */
  readonly unterminated?: boolean | undefined;
}
