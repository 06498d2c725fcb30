import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Shelf } from '../../documents/shelf.js';
import type { Intent } from '../../journal/intents.js';
import { MollyError, sentenceOf } from '../../model/errors.js';
import { optionsInForce, SETTINGS_FILE, type StorageOptions } from '../../model/options.js';
import type { FileState, Registration, StorageStatus } from '../../model/state.js';
import { openStorage } from '../../storages/kinds.js';
import type { Storage, StorageContext } from '../../storages/storage.js';
import { backoff, delay } from '../../tools/backoff.js';
import type { Log } from '../../tools/log.js';
import { Serial } from '../../tools/serial.js';
import type { Committer } from '../commit/committer.js';
import type { Proposal } from '../commit/plan.js';
import { Admission, type Occasion } from './admission.js';
import { Agenda } from './agenda.js';
import { FILES_GONE } from './hold.js';
import type { Parser } from './parser.js';
import { Reader } from './reader.js';
import { finishIntent } from './recovery.js';
import { type Scan, Scanner } from './scanner.js';
import { contextFor, Exclusion, type Surroundings } from './storage-context.js';

const DEFAULT_POLL_SECONDS = 10;
const LONGEST_SETTLE_MS = 5000;
const LONGEST_LOCAL_RETRY_MS = 2000;

export interface TrackerParts {
  readonly registration: Registration;
  readonly surroundings: Surroundings;
  readonly committer: Committer;
  readonly parser: Parser;
  readonly log: Log;
}

/** Why a storage is read: it has hinted at a change, a caller waits for it, or a caller vouches for what has gone. */
type Cause = 'hint' | 'call' | 'acceptance';

type Extra = Omit<Proposal, 'storage' | 'files'>;

/** Keeps the catalog in step with one storage. Each has a queue of its own, so a slow one holds up no other. */
export class Tracker {
  readonly parts: TrackerParts;
  readonly name: string;
  readonly context: StorageContext;
  readonly storage: Storage;
  /** A write to several files that may have been left half done. The next scan finishes it. */
  intent: Intent | undefined;
  readonly #queue = new Serial();
  readonly #scanner: Scanner;
  readonly #admission: Admission;
  readonly #agenda: Agenda;
  readonly #stopped = new AbortController();
  /** Files kept out by something other than their own text, which another revision may mend. */
  readonly #rejected = new Set<string>();
  #failures = 0;

  constructor(parts: TrackerParts, intent: Intent | undefined) {
    const { registration, surroundings, parser } = parts;
    const exclusion = new Exclusion();
    this.parts = parts;
    this.intent = intent;
    this.name = registration.name;
    this.context = contextFor(registration, surroundings, exclusion);
    this.storage = openStorage(registration.path, this.context);
    this.#scanner = new Scanner(this.storage, exclusion, parser, registration.options);
    this.#admission = new Admission(this.#shelf()?.state.outage?.code === FILES_GONE.code);
    // A failure is logged, and retried, by the scan itself.
    this.#agenda = new Agenda(this.#admission, (take) => {
      this.exclusive(() => this.#sync(...take(), 'hint')).catch(() => undefined);
    });
    this.storage.watch?.((file) => this.#agenda.hear(file));
  }

  /** Those in force. */
  get options(): StorageOptions {
    return optionsInForce(this.parts.registration.options, this.#known().get(SETTINGS_FILE)?.reading?.settings);
  }

  get reader(): Reader {
    return new Reader(this.parts.parser, this.options.encoding, this.#known());
  }

  /** Reads the storage and commits it with its registration. If it can't be read, nothing is committed. */
  register(hasMoved: boolean): Promise<void> {
    return this.exclusive(async () => {
      const { written, extra } = await this.#finishIntent(hasMoved);
      const scan = await this.#scanner.scan(this.#known(), new Set(), true);
      // Where something is served already, a half-written file must still wait.
      const isNew = !this.#shelf();
      const cause = hasMoved ? 'acceptance' : 'call';
      const { registration } = this.parts;
      await this.#commit(scan, cause, (file) => isNew || written.has(file), { ...extra, registration });
      this.intent = undefined;
      this.#poll();
      if (this.#admission.settling.held().size > 0) await this.settle(undefined, cause).catch(() => undefined);
    });
  }

  /** Has a file, or the whole storage, looked at soon. */
  hint(file?: string): void {
    this.#agenda.hint(file);
  }

  /** Whether a write may touch this file. */
  wantsFile(file: string): boolean {
    return file !== SETTINGS_FILE && this.context.wantsFile(file);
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
  async settle(files?: ReadonlySet<string>, cause: Cause = 'call'): Promise<void> {
    const { burst, settling } = this.#admission;
    if (!files || [...files].some((file) => burst.has(file))) burst.end();
    await this.#sync(files ?? new Set(), files === undefined, cause);
    const deadline = performance.now() + LONGEST_SETTLE_MS;
    for (;;) {
      const held = settling.held();
      const [file, due] = [...held].find(([name]) => !files || files.has(name) || name === SETTINGS_FILE) ?? [];
      if (file === undefined || due === undefined) return;
      if (due > deadline)
        throw new MollyError('CONFLICT', `${file} keeps changing, and looks half-written. Try again.`);
      await delay(due - performance.now() + 1, this.#stopped.signal);
      this.#checkRunning();
      await this.#sync(new Set(held.keys()), false, cause);
    }
  }

  /** Call before writing a file, whose stamp is then unknown. */
  forget(file: string): void {
    this.#scanner.forget(file);
    this.#agenda.expect(file);
    this.#rejected.delete(file);
  }

  async close(): Promise<void> {
    this.#stopped.abort();
    this.#agenda.close();
    await this.storage.close();
    await this.#queue.idle();
  }

  #checkRunning(): void {
    if (this.#stopped.signal.aborted)
      throw new MollyError('UNAVAILABLE', `The storage ${this.name} is being closed. Try again.`);
  }

  #shelf(): Shelf | undefined {
    return this.parts.committer.database.catalog.shelf(this.name);
  }

  #known(): ReadonlyMap<string, FileState> {
    return this.#shelf()?.files ?? new Map();
  }

  async #sync(named: ReadonlySet<string>, everywhere: boolean, cause: Cause): Promise<void> {
    if (!this.#shelf()) return;
    const { name, storage, intent } = this;
    const { log } = this.parts;
    const { hold, withheld } = this.#admission;
    const looksEverywhere = everywhere || this.#failures > 0 || intent !== undefined || hold.isOn;
    let scan: Scan | undefined;
    try {
      const { written, extra } = await this.#finishIntent();
      scan = await this.#scanner.scan(this.#known(), new Set([...named, ...withheld]), looksEverywhere);
      // Changes made during the scan are heard of now, and tell a burst from a single save.
      if (cause === 'hint' && scan.found.size > 0) await nextTurn();
      await this.#commit(scan, intent && cause === 'hint' ? 'call' : cause, (file) => written.has(file), extra);
      this.intent = undefined;
      if (this.#failures > 0) log.info({ storage: name }, 'the storage is in step again');
      this.#failures = 0;
      if (scan.listing) this.#poll();
    } catch (error) {
      this.#checkRunning();
      this.#failures++;
      this.#admission.interrupt();
      const isLocal = scan || (storage.watch && !storage.transactional);
      this.#agenda.poll(backoff(this.#failures, isLocal ? LONGEST_LOCAL_RETRY_MS : undefined));
      if (scan && this.#failures === 1)
        log.error({ storage: name }, `${sentenceOf(error)} Changes will be taken in once it can.`);
      if (scan) throw error;
      throw await this.#recordOutage(error);
    }
  }

  /** Answers the files of the write, and what its commit must say. One that was meant for another place is given up. */
  async #finishIntent(hasMoved = false): Promise<{ written: ReadonlySet<string>; extra: Extra }> {
    const { intent } = this;
    if (!intent || hasMoved || !(await finishIntent(this.storage, intent)))
      return { written: new Set(), extra: { fulfils: intent !== undefined } };
    const { files, author, message } = intent;
    return { written: new Set(files.map(({ file }) => file)), extra: { author, message, fulfils: true } };
  }

  /** A file that `isOwn` vouches for is believed at once, however it looks. */
  async #commit(scan: Scan, cause: Cause, isOwn: (file: string) => boolean, extra: Extra): Promise<void> {
    const { storage } = this;
    const isMeant = (file: string): boolean => isOwn(file) || !this.context.wantsFile(file);
    const occasion: Occasion = {
      now: performance.now(),
      isWhole: (file) => storage.transactional || isMeant(file),
      isMeant: (file) => cause === 'acceptance' || isMeant(file),
      isBusy: cause === 'hint' && !storage.transactional ? (storage.isBusy?.() ?? false) : undefined,
    };
    const ripe = this.#admission.admit(scan, this.#known(), occasion);
    const status = this.#statusAfter(scan, ripe);
    for (const file of scan.scope ?? []) if (!scan.found.has(file)) this.#rejected.delete(file);
    if (ripe?.size || status) {
      this.#checkRunning();
      const files = new Map([...(ripe ?? [])].map(([file, { candidate }]) => [file, candidate]));
      const { author, message } = { ...scan.listing, ...extra };
      const proposal = { ...extra, storage: this.name, files, status, author, message };
      const { rejected } = await this.parts.committer.commit(proposal);
      for (const [file, found] of ripe ?? []) {
        this.#scanner.remember(file, found);
        if (rejected.has(file)) this.#rejected.add(file);
        else this.#rejected.delete(file);
        if (!rejected.has(file)) this.#admission.settling.release(file);
      }
    }
    this.#agenda.review();
  }

  /** Undefined when the scan tells nothing of it. Settings that have never been valid may have said `readOnly`. */
  #statusAfter({ listing, faults, options }: Scan, ripe: Scan['found'] | undefined): StorageStatus | undefined {
    const outage = this.#admission.hold.isOn ? FILES_GONE : undefined;
    const state = this.#shelf()?.state;
    if (!listing) return outage && state && { ...state, outage };
    const [found, known] = [ripe?.get(SETTINGS_FILE)?.candidate.kind, this.#known().get(SETTINGS_FILE)];
    const isUnknown = !known?.reading && (found ? found === 'broken' : known !== undefined);
    const readOnly = isUnknown || (ripe ? options : this.options).readOnly || listing.readOnly;
    return { writable: !readOnly && this.storage.write !== undefined, outage, faults };
  }

  async #recordOutage(error: unknown): Promise<MollyError> {
    const why = sentenceOf(error);
    const message = `${why} Its last good documents are served.`;
    const outage = { severity: 'ERROR', code: 'UNAVAILABLE', message } as const;
    const status = { writable: this.#shelf()?.state.writable ?? false, outage, faults: [] };
    await this.parts.committer.commit({ storage: this.name, files: new Map(), status });
    return new MollyError('UNAVAILABLE', `The storage ${this.name} can't be read. ${why}`);
  }

  #poll(): void {
    this.#agenda.poll((this.options.pollSeconds ?? DEFAULT_POLL_SECONDS) * 1000);
  }
}
