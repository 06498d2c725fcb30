import type { ServerResponse } from 'node:http';
import { LRUCache } from 'lru-cache';
import type { Catalog } from '../catalog/catalog.js';
import type { Rights } from '../model/rights.js';
import { runInSlices, type Work } from '../tools/slices.js';
import type { View } from './view/view.js';

const KEPT_BYTES = 32 * 1024 * 1024;
/** What an entry takes beside its request and its reply. */
const ENTRY_BYTES = 600;
const SWEEP_MS = 3000;

export interface Reply {
  /** All of the reply was read through it. It knows what was read, and holds on to that. */
  readonly view: View;
  /** The reply, cut wherever it shows the revision. */
  readonly pieces: readonly Buffer[];
}

/** Not from Node's pool, of which a short piece would hold on to a whole slab. */
export const pieceOf = (text: string): Buffer => Buffer.alloc(Buffer.byteLength(text), text);

/** `headers` are names and values in turn. The pieces leave in one write, and are not copied. */
export function sendReply(response: ServerResponse, headers: string[], { pieces }: Reply, revision: number): void {
  const number = String(revision);
  const length = pieces.reduce((sum, piece) => sum + piece.length + number.length, -number.length);
  response.writeHead(200, [...headers, 'content-length', String(length)]);
  for (const piece of pieces.slice(0, -1)) {
    response.write(piece);
    response.write(number, 'latin1');
  }
  response.end(pieces.at(-1));
}

/** Replies by request, each for as long as what it read is unchanged. */
export class ReplyCache<R extends Reply = Reply> {
  readonly #catalog: Catalog;
  readonly #replies = new LRUCache<string, R>({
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

  get(request: string, rights: Rights): R | undefined {
    const kept = this.#replies.get(request);
    return kept?.view.rights === rights && kept.view.stillHolds() ? kept : undefined;
  }

  /** Call it in the same turn as the reply was made. */
  set(request: string, reply: R): void {
    this.#replies.set(request, reply);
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
