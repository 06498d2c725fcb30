import type { Database } from '../database/database.js';
import { Cursor } from '../database/feed/feed.js';
import { Selection } from '../database/feed/selection.js';
import type { Lease } from '../journal/engine.js';
import type { Revision } from '../model/change.js';
import { codeOf, messageOf } from '../model/errors.js';
import type { HookDefinition, Skipped, StoredHook } from '../model/hook.js';
import { parseSelector } from '../model/selector.js';
import { backoff, delay } from '../tools/backoff.js';
import type { Log } from '../tools/log.js';
import { type Message, messagesOf } from './messages.js';
import type { Sender, Sending } from './sender.js';
import { retryDelay, verdictOf } from './verdict.js';

const KEPT_ATTEMPTS = 100;
/** The oldest are kept: sending one of them again sends all later ones too. */
const KEPT_SKIPS = 100;
const LEASE_CHECK_MS = 100;

export interface Attempt {
  readonly time: number;
  readonly revision: number;
  readonly status: number | undefined;
  readonly error: string | undefined;
}

export interface DeliveryParts {
  readonly database: Database;
  readonly lease: Lease;
  readonly sender: Sender;
  readonly log: Log;
  /** Called when a delivery's progress is worth storing. */
  onProgress(delivery: Delivery): void;
}

/** Sends one hook its changes in order, one request at a time. */
export class Delivery {
  /** Oldest first. */
  readonly attempts: Attempt[] = [];
  /** Failed requests: in all, and since the last that got through. */
  failures = 0;
  failuresInARow = 0;
  readonly #parts: DeliveryParts;
  #hook: StoredHook;
  /** How many messages of the revision after the cursor have got through, so that a pause repeats none. */
  #sent = 0;
  /** The status with which one of those was refused and skipped. */
  #refusal: number | undefined;
  #cursor: Cursor | undefined;
  #sending: Sending | undefined;
  #stopping = new AbortController();
  #running: Promise<void> | undefined;

  constructor(hook: StoredHook, parts: DeliveryParts) {
    this.#hook = hook;
    this.#parts = parts;
  }

  get definition(): HookDefinition {
    return this.#hook.definition;
  }

  get hasStarted(): boolean {
    return this.#running !== undefined;
  }

  /** A hook with nothing to send moves along with the feed. */
  get stored(): StoredHook {
    const cursor = this.#cursor;
    const isWaiting = cursor !== undefined && this.#parts.database.feed.waiting.has(cursor);
    return isWaiting ? { ...this.#hook, cursor: cursor.position } : this.#hook;
  }

  /** Call it on a new or a stopped delivery. */
  start(hook = this.#hook): void {
    const { cursor, definition, owedCurrent } = this.#hook;
    if (hook.cursor !== cursor || hook.definition !== definition || hook.owedCurrent !== owedCurrent) this.#sent = 0;
    this.#hook = hook;
    this.failuresInARow = 0;
    this.#stopping = new AbortController();
    this.#running = hook.paused ? Promise.resolve() : this.#run(this.#stopping.signal);
  }

  /** A request that is under way gets `graceMs` to finish, as it would otherwise be sent again. */
  async stop(graceMs: number): Promise<void> {
    this.#hook = this.stored;
    this.#stopping.abort();
    this.#cursor?.close();
    const timer = setTimeout(() => this.#sending?.cancel(), graceMs);
    await this.#running;
    clearTimeout(timer);
  }

  async #run(stopped: AbortSignal): Promise<void> {
    const { database, sender, log } = this.#parts;
    const selection = new Selection(parseSelector(this.definition.path), database.catalog);
    const send = sender.prepare(this.definition);
    for (let faults = 1; !stopped.aborted; faults++) {
      try {
        if (this.#hook.owedCurrent) {
          this.#sent = 0;
          if (!(await this.#deliver(selection.current(), send, stopped))) return;
        }
        const cursor = new Cursor(database.feed, selection, this.#hook.cursor);
        this.#cursor = cursor;
        while (!stopped.aborted) {
          const revision = await cursor.next();
          if (!revision || !(await this.#deliver(selection.outlived(revision), send, stopped))) return;
        }
      } catch (error) {
        if (codeOf(error) === 'COMPACTED') {
          this.#hook = { ...this.#hook, owedCurrent: true };
        } else {
          log.error({ hook: this.definition.id }, messageOf(error));
          await delay(backoff(faults, 5000), stopped);
        }
      }
    }
  }

  /** False when it was stopped or paused before the end. */
  async #deliver(revision: Revision, send: (message: Message) => Sending, stopped: AbortSignal): Promise<boolean> {
    const { owedCurrent } = this.#hook;
    if (!owedCurrent) this.#hook = { ...this.#hook, cursor: revision.number - 1 };
    if (this.#sent === 0) this.#refusal = undefined;
    let index = 0;
    const { epoch } = this.#parts.database.head;
    for (const message of messagesOf(this.definition, revision, owedCurrent, epoch)) {
      if (index++ < this.#sent) continue;
      if (!(await this.#getThrough(message, send, stopped))) return false;
      this.#sent++;
    }
    this.#sent = 0;
    this.#hook = { ...this.#hook, cursor: revision.number, owedCurrent: false, skipped: this.#skippedAfter(revision) };
    this.#parts.onProgress(this);
    return true;
  }

  /** A revision that got through is skipped no longer. The current values make up for those that can't be sent again. */
  #skippedAfter({ number }: Revision): readonly Skipped[] | undefined {
    const { skipped = [], owedCurrent } = this.#hook;
    const { compacted } = this.#parts.database.head;
    const left = skipped.filter(({ revision, isCurrent }) =>
      owedCurrent ? !isCurrent && revision > compacted : isCurrent || revision !== number,
    );
    if (this.#refusal) left.push({ revision: number, status: this.#refusal, isCurrent: owedCurrent || undefined });
    return left.length > 0 ? left.sort((a, b) => a.revision - b.revision).slice(0, KEPT_SKIPS) : undefined;
  }

  async #getThrough(message: Message, send: (message: Message) => Sending, stopped: AbortSignal): Promise<boolean> {
    const { lease, log } = this.#parts;
    while (!stopped.aborted) {
      if (!lease.isHeld()) {
        await delay(LEASE_CHECK_MS, stopped);
        continue;
      }
      this.#sending = send(message);
      const reply = await this.#sending.reply;
      const { status, error } = reply;
      if (stopped.aborted && status === undefined) break;
      if (this.attempts.push({ time: Date.now(), revision: message.revision, status, error }) > KEPT_ATTEMPTS)
        this.attempts.shift();
      const verdict = verdictOf(reply, this.definition.retryRefused);
      if (verdict === 'skipped') this.#refusal = status;
      if (verdict !== 'delivered') this.failures++;
      if (verdict !== 'delivered' && (verdict !== 'retried' || this.failuresInARow === 0)) {
        log.warn(
          { hook: this.definition.id, revision: message.revision, status, error },
          `a hook's request failed, and it is ${verdict}`,
        );
      }
      this.failuresInARow = verdict === 'retried' ? this.failuresInARow + 1 : 0;
      if (verdict === 'delivered' || verdict === 'skipped') return true;
      if (verdict === 'paused') {
        this.#hook = { ...this.#hook, paused: true };
        this.#parts.onProgress(this);
        break;
      }
      await delay(retryDelay(reply, this.failuresInARow), stopped);
    }
    return false;
  }
}
