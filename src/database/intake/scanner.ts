import { MollyError } from '../../model/errors.js';
import type { FileState, StorageStatus } from '../../model/state.js';
import type { Listed, Listing, Storage, StorageContext } from '../../storages/storage.js';
import { createPause } from '../../tools/slices.js';
import { type Candidate, candidateOf, fitsJournal, GONE, isAlreadyKnown, unreadable } from './candidate.js';
import type { Parser } from './parser.js';

const READS_AHEAD = 16;

export interface Found {
  readonly candidate: Candidate;
  readonly listed: Listed | undefined;
}

export interface Scan {
  /** The files that differ from what is served. */
  readonly found: Map<string, Found>;
  /** The files that were looked at; undefined stands for all. */
  readonly scope: ReadonlySet<string> | undefined;
  /** Present after a whole listing. */
  readonly listing: Listing | undefined;
  readonly faults: StorageStatus['faults'];
}

/** Finds the files of a storage that differ from the catalog, reading only those whose stamp has moved. */
export class Scanner {
  readonly #storage: Storage;
  readonly #context: StorageContext;
  readonly #parser: Parser;
  /** The stamp at which each file was last taken in. */
  readonly #stamps = new Map<string, string>();

  constructor(storage: Storage, context: StorageContext, parser: Parser) {
    this.#storage = storage;
    this.#context = context;
    this.#parser = parser;
  }

  /** Reads the `named` files whatever their stamps, and with `everywhere` looks at all the others too. */
  async scan(known: ReadonlyMap<string, FileState>, named: ReadonlySet<string>, everywhere: boolean): Promise<Scan> {
    const found = new Map<string, Found>();
    const note = (file: string, finding: Found): void => {
      if (isAlreadyKnown(finding.candidate, known.get(file))) this.remember(file, finding);
      else found.set(file, finding);
    };
    const looked = everywhere ? undefined : await this.#look(named);
    const listing = looked ? undefined : await this.#storage.list();
    const files = looked ?? listing?.files ?? new Map<string, Listed>();
    const faults: StorageStatus['faults'][number][] = [];
    const blocked = new Set<string>();
    const tooLong = [...files.keys()].filter((file) => !fitsJournal(file));
    const refusals = [
      ...(listing?.unreadable ?? []),
      ...tooLong.map((path) => ({ path, message: 'This path is too long.' })),
    ];
    for (const { path, message } of refusals) {
      blocked.add(path);
      if (this.#context.wantsFile(path) && fitsJournal(path))
        note(path, { candidate: unreadable('UNREADABLE', message), listed: undefined });
      else faults.push({ severity: 'ERROR', code: 'UNREADABLE', message, file: path });
    }
    for (const file of looked ? named : known.keys()) {
      const isBlocked = blocked.has(file) || faults.some((fault) => file.startsWith(`${fault.file}/`));
      if (!files.has(file) && !isBlocked) note(file, { candidate: GONE, listed: undefined });
    }

    const moved = [...files].filter(
      ([file, { stamp }]) => (named.has(file) || this.#stamps.get(file) !== stamp) && !blocked.has(file),
    );
    const reads = moved.slice(0, READS_AHEAD).map(([file]) => this.#read(file));
    const pause = createPause();
    for (const [i, [file, listed]] of moved.entries()) {
      const [ahead] = moved[i + READS_AHEAD] ?? [];
      if (ahead !== undefined) reads.push(this.#read(ahead));
      const read = await reads.shift();
      if (Buffer.isBuffer(read))
        note(file, { candidate: await candidateOf(this.#parser, file, read, known.get(file)), listed });
      else note(file, { candidate: faultOf(read?.error), listed: undefined });
      await pause();
    }
    return { found, scope: looked ? named : undefined, listing, faults };
  }

  /** Call once what was found in a file has been committed. */
  remember(file: string, { listed }: Found): void {
    if (listed && !listed.recent) this.#stamps.set(file, listed.stamp);
    else this.#stamps.delete(file);
  }

  /** Has the next whole scan read a file again. */
  forget(file: string): void {
    this.#stamps.delete(file);
  }

  /** The named files that exist, or undefined when only a whole listing can tell. */
  async #look(named: ReadonlySet<string>): Promise<Map<string, Listed> | undefined> {
    const files = new Map<string, Listed>();
    for (const file of named) {
      const listed = await this.#storage.look?.(file);
      if (listed === undefined || !fitsJournal(file)) return undefined;
      if (listed) files.set(file, listed);
    }
    return files;
  }

  #read(file: string): Promise<Buffer | { error: unknown }> {
    return this.#storage.read(file).catch((error: unknown) => ({ error }));
  }
}

/** Throws when it is the storage that failed, and not the one file. */
function faultOf(error: unknown): Candidate {
  if (!(error instanceof MollyError)) throw error;
  if (error.code === 'NOT_FOUND') return GONE;
  if (error.code === 'LIMIT_EXCEEDED') return unreadable(error.code, error.message);
  if (error.code === 'FORBIDDEN') return unreadable('UNREADABLE', error.message);
  throw error;
}
