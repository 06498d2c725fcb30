import type { ExecutionResult } from 'graphql';
import { LRUCache } from 'lru-cache';
import type { Catalog } from '../../catalog/catalog.js';
import type { Rights } from '../../model/rights.js';
import { runInSlices, type Work } from '../../tools/slices.js';
import type { View } from '../view/view.js';
import { splitAt } from './places.js';

const KEPT_BYTES = 32 * 1024 * 1024;
/** What an entry takes beside its request and its reply. */
const ENTRY_BYTES = 600;
const SWEEP_MS = 3000;

interface Kept {
  /** It knows what was read, and holds on to that. */
  readonly view: View;
  /** The reply, cut wherever it shows the revision. */
  readonly pieces: readonly Buffer[];
}

/** Replies by request, each for as long as what it read is unchanged. */
export class ReplyCache {
  readonly #catalog: Catalog;
  readonly #replies = new LRUCache<string, Kept>({
    maxSize: KEPT_BYTES,
    sizeCalculation: ({ pieces }, key) =>
      pieces.reduce((sum, { length }) => sum + length, key.length * 2 + ENTRY_BYTES),
  });
  #sweeper: NodeJS.Timeout | undefined;

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  get isEmpty(): boolean {
    return this.#replies.size === 0;
  }

  get(request: string, rights: Rights): Buffer | undefined {
    const kept = this.#replies.get(request);
    if (kept?.view.rights !== rights || !kept.view.stillHolds()) return undefined;
    const { pieces } = kept;
    if (pieces.length === 1) return pieces[0];
    const revision = Buffer.from(String(this.#catalog.revision));
    return Buffer.concat(pieces.flatMap((piece, i) => (i === 0 ? [piece] : [revision, piece])));
  }

  /** Call it in the same turn as the reply was made, all of it through `view`. `bytes` is the result's JSON. */
  set(request: string, view: View, result: ExecutionResult, bytes: Buffer): void {
    const texts = view.revisionPlaces && splitAt(result, view.revisionPlaces).filter((_, i) => i % 2 === 0);
    this.#replies.set(request, { view, pieces: texts?.map((text) => Buffer.from(text)) ?? [bytes] });
    if (!this.#sweeper) this.#sweepLater();
  }

  #sweepLater(swept = -1): void {
    this.#sweeper = setTimeout(async () => {
      const { generation } = this.#catalog;
      if (generation !== swept) await runInSlices(this.#sweep());
      this.#sweeper = undefined;
      if (!this.isEmpty) this.#sweepLater(generation);
    }, SWEEP_MS).unref();
  }

  /** Drops what is out of date, lest it keep replaced documents in memory. */
  *#sweep(): Work<void> {
    for (const request of [...this.#replies.keys()]) {
      if (!this.#replies.peek(request)?.view.stillHolds()) this.#replies.delete(request);
      yield;
    }
  }
}
