import type { Matcher } from '../model/glob.js';
import type { Limits } from '../model/limits.js';
import type { StorageOptions } from '../model/options.js';
import type { FileState, StorageState } from '../model/state.js';
import type { Document, World } from './document.js';
import type { Recall } from './memory.js';
import type { Naming } from './naming.js';

/** What the catalog holds of one storage. */
export interface Shelf {
  readonly state: StorageState;
  /** Those in force, from `register` and the settings file. */
  readonly options: StorageOptions;
  readonly hides: Matcher | undefined;
  readonly naming: Naming;
  readonly files: Map<string, FileState>;
  readonly documents: Map<string, Document>;
}

/** The documents, as they are served or as a draft has them. Ask it for files and documents, and not a shelf. */
export interface Holdings extends World {
  readonly limits: Limits;
  readonly memory: Recall;
  shelf(storage: string): Shelf | undefined;
  file(storage: string, file: string): FileState | undefined;
}
