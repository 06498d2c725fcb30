import { MollyError } from '../../model/errors.js';
import { optionsInForce, SETTINGS_FILE, type StorageOptions } from '../../model/options.js';
import type { FileState, StorageStatus } from '../../model/state.js';
import type { Listed, Listing, Storage } from '../../storages/storage.js';
import { createPause } from '../../tools/slices.js';
import { type Candidate, fitsJournal, GONE, isAlreadyKnown, unreadable } from './candidate.js';
import type { Parser } from './parser.js';
import { Reader } from './reader.js';
import type { Exclusion } from './storage-context.js';

const READS_AHEAD = 16;
const MOST_LISTINGS = 4;
const MOST_SKIPPED = 100;

type Known = ReadonlyMap<string, FileState>;
type Fault = StorageStatus['faults'][number];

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
  /** What the files were read by: the options in force once the settings file is committed as it was found. */
  readonly options: StorageOptions;
}

/** Finds the files of a storage that differ from the catalog, reading only those whose stamp has moved. */
export class Scanner {
  readonly #storage: Storage;
  readonly #exclusion: Exclusion;
  readonly #parser: Parser;
  readonly #registered: StorageOptions;
  /** The stamp at which each file was last taken in. */
  readonly #stamps = new Map<string, string>();
  #encoding: string | undefined;

  /** `exclusion` is what the storage was opened with. Each scan sets its globs. */
  constructor(storage: Storage, exclusion: Exclusion, parser: Parser, registered: StorageOptions = {}) {
    this.#storage = storage;
    this.#exclusion = exclusion;
    this.#parser = parser;
    this.#registered = registered;
  }

  /** Reads the `named` files whatever their stamps, and with `everywhere` looks at all the others too. */
  async scan(known: Known, named: ReadonlySet<string>, everywhere: boolean): Promise<Scan> {
    const lastGood = optionsInForce(this.#registered, known.get(SETTINGS_FILE)?.reading?.settings);
    const hasNewRules = this.#obey(lastGood);
    // A change of the settings may change how any file reads.
    const looked = everywhere || hasNewRules || named.has(SETTINGS_FILE) ? undefined : await this.#look(named);
    const { listing, settings, options = lastGood } = looked ? {} : await this.#list(known, lastGood);

    const found = new Map<string, Found>();
    const note = (file: string, finding: Found): void => {
      if (isAlreadyKnown(finding.candidate, known.get(file))) this.remember(file, finding);
      else found.set(file, finding);
    };
    if (settings) note(SETTINGS_FILE, settings);
    const isDocument = (file: string): boolean => file !== SETTINGS_FILE && this.#exclusion.wantsFile(file);
    const files = new Map([...(looked ?? listing?.files ?? [])].filter(([file]) => isDocument(file)));
    const faults: Fault[] = [];
    const blocked = new Set([SETTINGS_FILE]);
    const tooLong = [...files.keys()].filter((file) => !fitsJournal(file));
    const refusals = [
      ...(listing?.unreadable ?? []),
      ...tooLong.map((path) => ({ path, message: 'This path is too long.' })),
    ];
    for (const { path, message } of refusals.filter(({ path }) => this.#exclusion.wantsFolder(path))) {
      blocked.add(path);
      if (isDocument(path) && fitsJournal(path))
        note(path, { candidate: unreadable('UNREADABLE', message), listed: undefined });
      else faults.push({ severity: 'ERROR', code: 'UNREADABLE', message, file: path });
    }
    for (const file of looked ? named : known.keys()) {
      if (files.has(file) || blocked.has(file)) continue;
      if (!isDocument(file) || !faults.some((fault) => file.startsWith(`${fault.file}/`)))
        note(file, { candidate: GONE, listed: undefined });
    }

    // New settings may let in a file that the earlier ones kept out.
    const isDue = (file: string): boolean =>
      named.has(file) || (found.has(SETTINGS_FILE) && (known.get(file)?.errors.length ?? 0) > 0);
    const moved = [...files].filter(
      ([file, { stamp }]) => (isDue(file) || this.#stamps.get(file) !== stamp) && !blocked.has(file),
    );
    const reader = new Reader(this.#parser, options.encoding, known);
    const reads = moved.slice(0, READS_AHEAD).map(([file]) => this.#read(file));
    const pause = createPause();
    for (const [i, [file, listed]] of moved.entries()) {
      const [ahead] = moved[i + READS_AHEAD] ?? [];
      if (ahead !== undefined) reads.push(this.#read(ahead));
      const read = await reads.shift();
      if (Buffer.isBuffer(read)) note(file, { candidate: await reader.read(file, read, listed), listed });
      else note(file, { candidate: faultOf(read?.error), listed: undefined });
      await pause();
    }
    if (listing) faults.push(...this.#warningsOf(listing, files));
    return { found, scope: looked ? named : undefined, listing, faults, options };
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

  /** Lists the storage by the settings that are in that very listing. */
  async #list(
    known: Known,
    lastGood: StorageOptions,
  ): Promise<{ listing: Listing; settings: Found | undefined; options: StorageOptions }> {
    for (let tries = 0; tries < MOST_LISTINGS; tries++) {
      const listing = await this.#storage.list();
      const settings = await this.#settingsIn(listing, known);
      const { candidate } = settings ?? {};
      const stated = candidate?.kind === 'good' ? candidate.reading.settings : undefined;
      const options = stated || candidate?.kind === 'gone' ? optionsInForce(this.#registered, stated) : lastGood;
      if (!this.#obey(options)) return { listing, settings, options };
    }
    throw new MollyError('UNAVAILABLE', `${SETTINGS_FILE} keeps changing.`);
  }

  /** Answers whether files are listed or read differently from now on. */
  #obey({ exclude, encoding }: StorageOptions): boolean {
    const isNewEncoding = encoding !== this.#encoding;
    if (isNewEncoding) this.#stamps.clear();
    this.#encoding = encoding;
    return this.#exclusion.use(exclude) || isNewEncoding;
  }

  /** Undefined when its stamp has not moved. */
  async #settingsIn({ files, unreadable: refused }: Listing, known: Known): Promise<Found | undefined> {
    const refusal = refused?.find(({ path }) => path === SETTINGS_FILE);
    const listed = files.get(SETTINGS_FILE);
    if (refusal || !listed)
      return { candidate: refusal ? unreadable('UNREADABLE', refusal.message) : GONE, listed: undefined };
    if (this.#stamps.get(SETTINGS_FILE) === listed.stamp) return undefined;
    const read = await this.#read(SETTINGS_FILE);
    if (!Buffer.isBuffer(read)) return { candidate: faultOf(read.error), listed: undefined };
    return { candidate: await new Reader(this.#parser, undefined, known).read(SETTINGS_FILE, read), listed };
  }

  #warningsOf({ skipped = [] }: Listing, files: ReadonlyMap<string, Listed>): Fault[] {
    const wanted = skipped.filter(({ path }) => this.#exclusion.wantsFolder(path));
    const warn = (code: string, message: string, file?: string): Fault => ({
      severity: 'WARNING',
      code,
      message,
      file,
    });
    const warnings = wanted.slice(0, MOST_SKIPPED).map(({ path, message }) => warn('SKIPPED', message, path));
    if (wanted.length > MOST_SKIPPED)
      warnings.push(warn('SKIPPED', `${wanted.length - MOST_SKIPPED} more were skipped.`));
    if (this.#parser.identities.length === 0 && [...files.values()].some(({ sensitive }) => sensitive)) {
      const message =
        'Its secrets are in the journal, and in backups, in the clear. Start the server with --age-key to encrypt them.';
      warnings.push(warn('UNENCRYPTED', message));
    }
    return warnings;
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
