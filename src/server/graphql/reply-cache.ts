import { LRUCache } from 'lru-cache';
import type { Catalog } from '../../catalog/catalog.js';
import type { Rights } from '../../model/rights.js';
import type { View } from '../view/view.js';

const KEPT_BYTES = 32 * 1024 * 1024;
/** What an entry takes beside its request and its reply. */
const ENTRY_BYTES = 600;
const SWEEP_MS = 3000;

interface Kept {
  /** It knows what was read, and holds on to that. */
  readonly view: View;
  readonly bytes: Buffer;
  /** The last state of the catalog in which it was known to hold. */
  generation: number;
}

/** Replies by request, each for as long as what it read is unchanged. */
export class ReplyCache {
  readonly #catalog: Catalog;
  readonly #replies = new LRUCache<string, Kept>({
    maxSize: KEPT_BYTES,
    sizeCalculation: ({ bytes }, key) => bytes.length + key.length * 2 + ENTRY_BYTES,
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
    kept.generation = this.#catalog.generation;
    return kept.bytes;
  }

  /** Call it in the same turn as the reply was made, all of it through `view`. */
  set(request: string, view: View, bytes: Buffer): void {
    this.#replies.set(request, { view, bytes, generation: this.#catalog.generation });
    if (!this.#sweeper) this.#sweepLater();
  }

  /** Drops what no one has asked for since a change, lest it keep replaced documents in memory. */
  #sweepLater(swept = -1): void {
    const { generation } = this.#catalog;
    this.#sweeper = setTimeout(() => {
      this.#sweeper = undefined;
      if (generation !== swept)
        for (const [request, kept] of [...this.#replies])
          if (kept.generation < generation) this.#replies.delete(request);
      if (!this.isEmpty) this.#sweepLater(generation);
    }, SWEEP_MS).unref();
  }
}
