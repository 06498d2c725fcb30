import type { Intent } from '../../journal/intents.js';
import type { Storage } from '../../storages/storage.js';
import type { Reader } from '../intake/reader.js';

/** What a write needs of the storage that it goes to. */
export interface Target {
  readonly name: string;
  readonly storage: Storage;
  readonly reader: Reader;
  /** A write to several files that may have been left half done. The next scan finishes it. */
  intent: Intent | undefined;
  wantsFile(file: string): boolean;
  /** Runs a task while no scan and no other write does. */
  exclusive<T>(task: () => Promise<T>): Promise<T>;
  /** Takes in hand edits of the named files, or of all. Call it within `exclusive`. */
  settle(files?: ReadonlySet<string>): Promise<void>;
  /** Call before writing a file, whose stamp is then unknown. */
  forget(file: string): void;
  /** Has the whole storage looked at soon. */
  hint(): void;
}
