import { randomUUID } from 'node:crypto';
import type { Board } from '../journal/engine.js';
import { messageOf } from '../model/errors.js';
import { delay } from '../tools/backoff.js';
import type { Log } from '../tools/log.js';

/** The least time between two posts, and between two reads, however many report or ask. */
const PAUSE_MS = 250;

/** `at` is by this process's `performance.now()`. The board has only ages, so nodes' clocks need not agree. */
type Timed<Body> = Body & { readonly at: number };

interface Note<Body> {
  readonly id: string;
  /** How old it was when it was posted. */
  readonly waitedMs: number;
  readonly body: Body;
}

/** Carries one node's entries to the board in batches, and everyone's back. */
export class Relay<Body extends object> {
  readonly #board: Board;
  readonly #keptMs: number;
  readonly #log: Log;
  /** Each node has notes of its own, so a slow one can't write an older report over a newer. */
  readonly #node = randomUUID();
  readonly #stopping = new AbortController();
  readonly #unposted = new Map<string, Timed<Body>>();
  #posting: Promise<void> | undefined;
  #nextRead: Promise<Map<string, Timed<Body>>> | undefined;
  #mayRead: Promise<unknown> = Promise.resolve();

  constructor(board: Board, keptMs: number, log: Log) {
    this.#board = board;
    this.#keptMs = keptMs;
    this.#log = log;
  }

  post(id: string, entry: Timed<Body>): void {
    if (this.#stopping.signal.aborted) return;
    this.#unposted.set(id, entry);
    this.#posting ??= this.#postAll();
  }

  /** Callers share a read that starts after they have asked, so none gets an older list than it could. */
  read(): Promise<Map<string, Timed<Body>>> {
    this.#nextRead ??= this.#mayRead.then(() => {
      const reading = this.#readNow();
      this.#nextRead = undefined;
      this.#mayRead = Promise.allSettled([reading, delay(PAUSE_MS, this.#stopping.signal)]);
      return reading;
    });
    return this.#nextRead;
  }

  /** Posts what is waiting. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#posting;
  }

  async #readNow(): Promise<Map<string, Timed<Body>>> {
    const now = performance.now();
    const newest = new Map<string, Timed<Body>>();
    for (const note of await this.#board.read(Math.ceil(this.#keptMs / 1000))) {
      const { id, waitedMs, body } = JSON.parse(note.body) as Note<Body>;
      const at = now - note.ageMs - waitedMs;
      if (at >= (newest.get(id)?.at ?? at)) newest.set(id, { ...body, at });
    }
    return newest;
  }

  async #postAll(): Promise<void> {
    const stopped = this.#stopping.signal;
    do {
      await delay(PAUSE_MS, stopped);
      const now = performance.now();
      const batch = [...this.#unposted].filter(([, { at }]) => now - at < this.#keptMs);
      this.#unposted.clear();
      const notes = batch.map(([id, { at, ...body }]): [string, string] => [
        `${this.#node} ${id}`,
        JSON.stringify({ id, waitedMs: now - at, body } satisfies Note<object>),
      ]);
      try {
        await this.#board.post(new Map(notes));
      } catch (error) {
        this.#log.debug({}, `instances' reports can't be shared: ${messageOf(error)}`);
        for (const [id, entry] of batch) if (!this.#unposted.has(id)) this.#unposted.set(id, entry);
      }
    } while (this.#unposted.size > 0 && !stopped.aborted);
    this.#posting = undefined;
  }
}
