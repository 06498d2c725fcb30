import type { Intent } from '../../journal/intents.js';
import { MollyError, sentenceOf } from '../../model/errors.js';
import type { FileState, Registration, StorageStatus } from '../../model/state.js';
import type { Storage, StorageContext } from '../../storages/storage.js';
import { backoff, delay } from '../../tools/backoff.js';
import type { Log } from '../../tools/log.js';
import { Serial } from '../../tools/serial.js';
import type { Committer } from '../commit/committer.js';
import type { Proposal } from '../commit/plan.js';
import type { Parser } from './parser.js';
import { Reader } from './reader.js';
import { finishIntent } from './recovery.js';
import { type Scan, Scanner } from './scanner.js';
import { Settling } from './settling.js';

const DEFAULT_POLL_SECONDS = 10;
const LONGEST_SETTLE_MS = 5000;
const LONGEST_LOCAL_RETRY_MS = 2000;

export interface TrackerParts {
  readonly registration: Registration;
  readonly storage: Storage;
  readonly context: StorageContext;
  readonly committer: Committer;
  readonly parser: Parser;
  readonly log: Log;
}

/** Keeps the catalog in step with one storage. Each has a queue of its own, so a slow one holds up no other. */
export class Tracker {
  readonly parts: TrackerParts;
  readonly name: string;
  readonly storage: Storage;
  readonly reader: Reader;
  /** A write to several files that may have been left half done. The next scan finishes it. */
  intent: Intent | undefined;
  readonly #queue = new Serial();
  readonly #scanner: Scanner;
  readonly #settling = new Settling();
  readonly #stopped = new AbortController();
  /** Files kept out by something other than their own text, which another revision may mend. */
  readonly #rejected = new Set<string>();
  #hints: { readonly files: Set<string>; everywhere: boolean } | undefined;
  #failures = 0;
  #rescanTimer: NodeJS.Timeout | undefined;
  #settleTimer: NodeJS.Timeout | undefined;

  constructor(parts: TrackerParts) {
    this.parts = parts;
    this.name = parts.registration.name;
    this.storage = parts.storage;
    this.reader = new Reader(parts.parser);
    this.#scanner = new Scanner(parts.storage, parts.context, parts.parser);
    parts.storage.watch?.((file) => this.hint(file));
  }

  /** Reads the storage and commits it with its registration. If it can't be read, nothing is committed. */
  register(): Promise<void> {
    return this.exclusive(async () => {
      const { registration, committer } = this.parts;
      const scan = await this.#scanner.scan(this.#known(), new Set(), true);
      // Where something is served already, a half-written file must still wait.
      const isNew = !committer.database.catalog.shelf(registration.name);
      await this.#commit(scan, () => isNew, { registration });
      this.#scheduleRescan();
      if (this.#settling.held().size > 0) await this.settle().catch(() => undefined);
    });
  }

  /** Has a file, or the whole storage, looked at soon. Hints that arrive meanwhile share one scan. */
  hint(file?: string): void {
    if (!this.#hints) {
      const hints = { files: new Set<string>(), everywhere: false };
      this.#hints = hints;
      // A failure is logged, and retried, by the scan itself.
      const look = (): Promise<void> => {
        this.#hints = undefined;
        return this.#sync(hints.files, hints.everywhere);
      };
      setImmediate(() => this.exclusive(look).catch(() => undefined));
    }
    if (file === undefined) this.#hints.everywhere = true;
    else this.#hints.files.add(file);
  }

  wantsFile(file: string): boolean {
    return this.parts.context.wantsFile(file);
  }

  retryRejected(): void {
    for (const file of this.#rejected) this.hint(file);
  }

  exclusive<T>(task: () => Promise<T>): Promise<T> {
    return this.#queue.run(async () => {
      this.#checkRunning();
      return task();
    });
  }

  /** Takes in the named files, or all, waiting for any that look half-written. Call it within `exclusive`. */
  async settle(files?: ReadonlySet<string>): Promise<void> {
    await this.#sync(files ?? new Set(), files === undefined);
    const deadline = performance.now() + LONGEST_SETTLE_MS;
    for (;;) {
      const held = this.#settling.held();
      const [file, due] = [...held].find(([name]) => files?.has(name) ?? true) ?? [];
      if (file === undefined || due === undefined) return;
      if (due > deadline)
        throw new MollyError('CONFLICT', `${file} keeps changing, and looks half-written. Try again.`);
      await delay(due - performance.now() + 1, this.#stopped.signal);
      this.#checkRunning();
      await this.#sync(new Set(held.keys()), false);
    }
  }

  /** Call after writing a file, whose stamp is then unknown. */
  forget(file: string): void {
    this.#scanner.forget(file);
    this.#rejected.delete(file);
  }

  async close(): Promise<void> {
    this.#stopped.abort();
    clearTimeout(this.#rescanTimer);
    clearTimeout(this.#settleTimer);
    await this.parts.storage.close();
    await this.#queue.idle();
  }

  #checkRunning(): void {
    if (this.#stopped.signal.aborted)
      throw new MollyError('UNAVAILABLE', `The storage ${this.parts.registration.name} is being closed. Try again.`);
  }

  #known(): ReadonlyMap<string, FileState> {
    return this.parts.committer.database.catalog.shelf(this.parts.registration.name)?.files ?? new Map();
  }

  async #sync(named: ReadonlySet<string>, everywhere: boolean): Promise<void> {
    const { registration, storage, committer, log } = this.parts;
    if (!committer.database.catalog.shelf(registration.name)) return;
    const { intent } = this;
    const looksEverywhere = everywhere || this.#failures > 0 || intent !== undefined;
    let scan: Scan | undefined;
    try {
      const finished = intent && (await finishIntent(storage, intent));
      scan = await this.#scanner.scan(this.#known(), named, looksEverywhere);
      const authorship = finished ? { author: intent.author, message: intent.message } : {};
      const written = new Set(finished ? intent.files.map(({ file }) => file) : []);
      await this.#commit(scan, (file) => storage.transactional || written.has(file), {
        ...authorship,
        fulfils: intent !== undefined,
      });
      this.intent = undefined;
      if (this.#failures > 0) log.info({ storage: registration.name }, 'the storage is in step again');
      this.#failures = 0;
      if (scan.listing) this.#scheduleRescan();
    } catch (error) {
      this.#checkRunning();
      this.#failures++;
      this.#settling.clear();
      this.#scheduleRescan(backoff(this.#failures, scan || storage.watch ? LONGEST_LOCAL_RETRY_MS : undefined));
      if (scan && this.#failures === 1)
        log.error({ storage: registration.name }, `${sentenceOf(error)} Changes will be taken in once it can.`);
      if (scan) throw error;
      throw await this.#recordOutage(error);
    }
  }

  /** A file that `isWhole` vouches for is believed at once, however it looks. */
  async #commit(
    scan: Scan,
    isWhole: (file: string) => boolean,
    extra: Omit<Proposal, 'storage' | 'files'>,
  ): Promise<void> {
    const { registration, storage, committer } = this.parts;
    const doubtful = new Map([...scan.found].filter(([file]) => !isWhole(file)));
    const settled = this.#settling.ripe({ ...scan, found: doubtful }, this.#known(), performance.now());
    const ripe = new Map([...scan.found].filter(([file]) => !doubtful.has(file) || settled.has(file)));
    const { listing, faults } = scan;
    const writable = !registration.options.readOnly && storage.write !== undefined && !listing?.readOnly;
    const status: StorageStatus | undefined = listing && { writable, outage: undefined, faults };
    for (const file of scan.scope ?? []) if (!scan.found.has(file)) this.#rejected.delete(file);
    if (ripe.size > 0 || status) {
      this.#checkRunning();
      const files = new Map([...ripe].map(([file, { candidate }]) => [file, candidate]));
      const { author, message } = { ...listing, ...extra };
      const { rejected } = await committer.commit({
        ...extra,
        storage: registration.name,
        files,
        status,
        author,
        message,
      });
      for (const [file, found] of ripe) {
        this.#scanner.remember(file, found);
        if (rejected.has(file)) this.#rejected.add(file);
        else this.#rejected.delete(file);
        if (!rejected.has(file)) this.#settling.release(file);
      }
    }
    this.#scheduleSettling();
  }

  async #recordOutage(error: unknown): Promise<MollyError> {
    const { registration, committer } = this.parts;
    const why = sentenceOf(error);
    const outage = {
      severity: 'ERROR',
      code: 'UNAVAILABLE',
      message: `${why} Its last good documents are served.`,
    } as const;
    const writable = committer.database.catalog.shelf(registration.name)?.state.writable ?? false;
    await committer.commit({ storage: registration.name, files: new Map(), status: { writable, outage, faults: [] } });
    return new MollyError('UNAVAILABLE', `The storage ${registration.name} can't be read. ${why}`);
  }

  #scheduleRescan(ms = (this.parts.registration.options.pollSeconds ?? DEFAULT_POLL_SECONDS) * 1000): void {
    clearTimeout(this.#rescanTimer);
    if (ms > 0 && !this.#stopped.signal.aborted) this.#rescanTimer = setTimeout(() => this.hint(), ms);
  }

  #scheduleSettling(): void {
    clearTimeout(this.#settleTimer);
    const held = this.#settling.held();
    if (held.size === 0 || this.#stopped.signal.aborted) return;
    const due = [...held.values()].reduce((a, b) => Math.min(a, b));
    this.#settleTimer = setTimeout(
      () => {
        for (const file of held.keys()) this.hint(file);
      },
      due - performance.now() + 1,
    );
  }
}
