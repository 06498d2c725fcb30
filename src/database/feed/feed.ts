import type { Engine } from '../../journal/engine.js';
import { readRevisions } from '../../journal/history.js';
import type { Revision } from '../../model/change.js';
import type { Selection } from './selection.js';

/** Roughly how many bytes of the newest revisions stay in memory. Whoever is further behind reads the journal. */
const RECENT_BYTES = 4 * 1024 * 1024;

function weigh({ documents }: Revision): number {
  let bytes = 200;
  const counted = new Set<unknown>();
  for (const { changes } of documents) {
    bytes += 100;
    if (counted.has(changes)) continue;
    counted.add(changes);
    for (const { before, after } of changes) bytes += 200 + (before?.text.length ?? 0) + (after?.text.length ?? 0);
    if (bytes > RECENT_BYTES) break;
  }
  return bytes;
}

/** The committed revisions in order, for any number of consumers, each of which is only a position. */
export class Feed {
  readonly engine: Engine;
  /** Cursors that have caught up, and how to wake each. */
  readonly waiting = new Map<Cursor, () => void>();
  readonly #recent = new Map<number, { readonly revision: Revision; readonly bytes: number }>();
  #recentBytes = 0;
  #recentAfter = 0;
  #head = 0;

  constructor(engine: Engine) {
    this.engine = engine;
  }

  get head(): number {
    return this.#head;
  }

  /** Every revision after this one that has changes is in memory. */
  get recentAfter(): number {
    return this.#recentAfter;
  }

  recent(number: number): Revision | undefined {
    return this.#recent.get(number)?.revision;
  }

  /** Moves to `head`. `revisions` are all those with changes on the way there, or undefined if they were not read. */
  advance(head: number, revisions: readonly Revision[] | undefined): void {
    if (head === this.#head) return;
    this.#head = head;
    for (const revision of revisions ?? []) {
      const bytes = weigh(revision);
      this.#recent.set(revision.number, { revision, bytes });
      this.#recentBytes += bytes;
    }
    if (!revisions) this.#recentAfter = head;
    for (const [number, { bytes }] of this.#recent) {
      // The newest stays, however large, or all whom it wakes would read it from the journal.
      if (revisions && (this.#recentBytes <= RECENT_BYTES || number === head)) break;
      this.#recent.delete(number);
      this.#recentBytes -= bytes;
      this.#recentAfter = Math.max(this.#recentAfter, number);
    }
    for (const [cursor, wake] of this.waiting) {
      if (!revisions || revisions.some((revision) => cursor.selection.touches(revision))) wake();
      else cursor.position = Math.max(cursor.position, head);
    }
  }
}

/** One consumer's place in the feed. Replay and live revisions come by the same position, so none is missed or repeated. */
export class Cursor {
  readonly selection: Selection;
  /** Every selected revision up to this one has been handed out. */
  position: number;
  readonly #feed: Feed;
  #replay: { readonly revisions: AsyncGenerator<Revision>; readonly upTo: number } | undefined;
  #closed = false;

  constructor(feed: Feed, selection: Selection, after: number) {
    this.#feed = feed;
    this.selection = selection;
    this.position = after;
  }

  /** The next revision with a selected change, or undefined once closed. Throws COMPACTED or UNAVAILABLE. */
  async next(): Promise<Revision | undefined> {
    const feed = this.#feed;
    while (!this.#closed) {
      let revision: Revision | undefined;
      if (this.position >= feed.head) await this.#wait();
      else if (this.#replay || this.position < feed.recentAfter) revision = await this.#readJournal();
      else revision = feed.recent(++this.position);
      const selected = revision && this.selection.select(revision);
      if (selected && !this.#closed) return selected;
    }
    return undefined;
  }

  close(): void {
    this.#closed = true;
    this.#feed.waiting.get(this)?.();
  }

  #wait(): Promise<void> {
    const { waiting } = this.#feed;
    return new Promise((resolve) => {
      waiting.set(this, () => {
        waiting.delete(this);
        resolve();
      });
    });
  }

  async #readJournal(): Promise<Revision | undefined> {
    const { engine, recentAfter } = this.#feed;
    const replay = this.#replay ?? {
      revisions: readRevisions(engine, this.selection.search(this.position, recentAfter, false)),
      upTo: recentAfter,
    };
    // Put back only after a good read, so that a failed one starts again from the position.
    this.#replay = undefined;
    const { done, value } = await replay.revisions.next();
    this.position = done ? replay.upTo : value.number;
    if (this.position < replay.upTo) this.#replay = replay;
    return done ? undefined : value;
  }
}
