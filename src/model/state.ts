import type { StorageOptions } from './options.js';
import type { Finding } from './problem.js';
import type { Reading } from './reading.js';

export interface Registration {
  readonly name: string;
  /** As registered, so it may hold credentials. */
  readonly path: string;
  /** Where a relative path starts, whatever directory a later server runs in. */
  readonly workingDirectory: string;
  readonly options: StorageOptions;
}

export interface StorageStatus {
  readonly writable: boolean;
  /** Why the storage can't be read now. */
  readonly outage: Finding | undefined;
  /** Folders in it that can't be read now, and warnings about the storage. */
  readonly faults: readonly (Finding & { readonly file?: string | undefined })[];
}

export interface StorageState extends Registration, StorageStatus {
  /** The revision in which it was registered at this path. */
  readonly since: number;
}

export interface FileState {
  /** The last good version and the hash of its bytes. A file that has never been good has neither. */
  readonly reading: Reading | undefined;
  readonly hash: string | undefined;
  /** Why the file as it stands now is not served. */
  readonly errors: readonly Finding[];
  /** When its text, or a value that it reads, last changed. */
  readonly revision: number;
}

/** What changes in one storage. Null removes. */
export interface StorageUpdate {
  readonly state?: StorageState | null | undefined;
  readonly files: ReadonlyMap<string, FileState | null>;
}

export type Variables = Readonly<Record<string, string>>;

/**
 * What a document or a config keeps of its past, as JSON, by an id of at most 1,500 bytes. It may hold values, and
 * outlives its storage. Null removes.
 */
export type Memories = ReadonlyMap<string, string | null>;

/** Everything that is served follows from these inputs alone. */
export interface Update {
  readonly storages: ReadonlyMap<string, StorageUpdate>;
  /** The environment variables that references may read, if they change. */
  readonly variables?: Variables | undefined;
  /** What changes in the memories. Only an update that is read from the journal has it: a draft works out its own. */
  readonly memories?: Memories | undefined;
}
