import { LRUCache } from 'lru-cache';
import type { Catalog } from '../../catalog/catalog.js';
import type { Rights } from '../../model/rights.js';
import type { View } from '../view/view.js';

const KEPT_BYTES = 32 * 1024 * 1024;

interface Kept {
  readonly rights: Rights;
  readonly bytes: Buffer;
  /** The last state of the catalog in which it was known to hold. */
  generation: number;
}

/** Replies by request, each for as long as what it read is unchanged. */
export class ReplyCache {
  readonly #catalog: Catalog;
  readonly #replies = new LRUCache<string, Kept>({
    maxSize: KEPT_BYTES,
    sizeCalculation: ({ bytes }, key) => bytes.length + key.length * 2,
  });

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  get isEmpty(): boolean {
    return this.#replies.size === 0;
  }

  get(request: string, rights: Rights): Buffer | undefined {
    const kept = this.#replies.get(request);
    return kept?.rights === rights && kept.generation === this.#catalog.generation ? kept.bytes : undefined;
  }

  /** Call it in the same turn as the reply was made through `view`. */
  set(request: string, { rights }: View, bytes: Buffer): void {
    this.#replies.set(request, { rights, bytes, generation: this.#catalog.generation });
  }
}
