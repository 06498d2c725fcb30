import type { Limits } from '../model/limits.js';
import type { HostGuard } from '../tools/host-guard.js';

/** Who made a change, and why. */
export interface Authorship {
  readonly author?: string | undefined;
  readonly message?: string | undefined;
}

/** One file of a listing. */
export interface Listed {
  /** Differs whenever the file's bytes do. */
  readonly stamp: string;
  /** The file changed so lately that a second change could keep its stamp, so the next scan reads it again. */
  readonly recent?: boolean | undefined;
  /** Its values are text that is never read for references. */
  readonly literal?: boolean | undefined;
  /** All its values are sensitive, or those at these keys. The stamp differs whenever this does. */
  readonly sensitive?: true | readonly string[] | undefined;
}

/** A file or folder that is there but can't be read. What was served from it stays. */
export interface Unreadable {
  readonly path: string;
  readonly message: string;
}

/** Every wanted file of a storage, by its relative path with `/`. A file that is not here has been deleted. */
export interface Listing extends Authorship {
  readonly files: ReadonlyMap<string, Listed>;
  readonly unreadable?: readonly Unreadable[] | undefined;
  /** What was passed over, and why. Each is a warning of the storage. */
  readonly skipped?: readonly Unreadable[] | undefined;
  /** Set when a write is sure to be refused, as on a read-only mount. */
  readonly readOnly?: boolean | undefined;
}

/** Null stands for no file. */
export interface FileWrite {
  readonly file: string;
  readonly before: Buffer | null;
  readonly after: Buffer | null;
}

/**
 * A place that holds files. It knows no format. Its methods are called one at a time, except for `read` and
 * `close`. Each ends within a time-out of its own, and no error's message holds a credential.
 */
export interface Storage {
  /** Whether changes arrive whole, as commits do. Then no version is half-written, and `write` is all or nothing. */
  readonly transactional: boolean;
  /** Throws rather than answer with part of the files. A `MollyError` gives `register` its code. */
  list(): Promise<Listing>;
  /**
   * The bytes of a listed file; in a transactional storage, as of that listing. A fault of this one file is a
   * `MollyError`: LIMIT_EXCEEDED, NOT_FOUND or FORBIDDEN. Any other error means that the storage is unavailable.
   */
  read(file: string): Promise<Buffer>;
  /** Lists one file cheaply: null if it is gone, and undefined if only a whole listing can tell. */
  look?(file: string): Promise<Listed | null | undefined>;
  /** Says where to look: at a file, or everywhere. A storage without it is only polled. */
  watch?(onEvent: (file?: string) => void): void;
  /** Whether a tool is known to be part way through changing many files. */
  isBusy?(): boolean;
  /**
   * Durable once it answers. Throws CONFLICT, and changes nothing, if any file is not as `before` says; or READ_ONLY.
   * A storage that replaces files one by one does so in order, which recovery relies on. It calls `lastCheck` just
   * before the first, and gives up if that throws.
   */
  write?(writes: readonly FileWrite[], authorship: Authorship, lastCheck?: () => void): Promise<void>;
  /** Also ends whatever is under way. */
  close(): Promise<void>;
}

/** What a storage may use of the server around it. */
export interface StorageContext {
  /** Real paths of the directories under which local files may be read. */
  readonly roots: readonly string[];
  /** Where relative paths start. */
  readonly workingDirectory: string;
  /** A private directory for this storage's caches. It may not exist yet, and may be emptied between runs. */
  readonly cacheDirectory: string;
  readonly hosts: HostGuard;
  /** The URL of an HTTP proxy that remotes are reached through. */
  readonly proxy?: string | undefined;
  readonly limits: Limits;
  /** The server's environment, for credentials and for programs that it starts. */
  readonly environment: Readonly<Record<string, string | undefined>>;
  /** Whether a relative path is a file to list. */
  wantsFile(file: string): boolean;
  /** Whether a relative path is a folder to look into. */
  wantsFolder(folder: string): boolean;
}

/** One kind of storage. `open` does no I/O, so that a storage that is away can be opened; it throws for a bad path. */
export interface StorageKind {
  accepts(path: string): boolean;
  open(path: string, context: StorageContext): Storage;
}
