import { Serial } from '../tools/serial.js';
import { deltaOf } from './delta.js';
import type { Lease } from './engine.js';

/** A shorter text is stored whole. Every version is kept, but a reading only replaces the one before. */
export const SHORTEST_CHAINED: Readonly<Record<Kind, number>> = { version: 2048, reading: 16 * 1024 };
/** Bounds the work of reading a text back. */
const MOST_LINKS = 250;
const MOST_KEPT_BYTES = 16 * 1024 * 1024;

export type Kind = 'version' | 'reading';

/** A text as it is to be stored: whole as link 0, and otherwise as a delta from the link before. */
export interface Link {
  readonly number: number;
  readonly bytes: Buffer;
}

interface End {
  readonly text: Buffer;
  readonly number: number;
  /** The size of all the deltas that lead to it. */
  readonly weight: number;
}

/** The texts that were last stored, in one term of a lease, for the files last changed. Any other starts a new chain. */
export class Chains {
  static readonly #all = new WeakMap<Lease, Chains>();
  readonly #turns = new Serial();
  /** Oldest first. */
  readonly #ends = new Map<string, End>();
  #bytes = 0;

  static of(lease: Lease): Chains {
    const chains = Chains.#all.get(lease) ?? new Chains();
    Chains.#all.set(lease, chains);
    return chains;
  }

  /** Runs one write of texts at a time. After a failure, it is not known which of them are stored. */
  write(transaction: () => Promise<void>): Promise<void> {
    return this.#turns.run(() =>
      transaction().catch((error: unknown) => {
        this.#ends.clear();
        this.#bytes = 0;
        throw error;
      }),
    );
  }

  /** How to store a file's next text. */
  extend(kind: Kind, storage: string, file: string, text: Buffer): Link {
    const end = this.end(kind, storage, file);
    if (text.length < SHORTEST_CHAINED[kind]) return { number: 0, bytes: text };
    const delta = end && end.number < MOST_LINKS ? deltaOf(end.text, text) : undefined;
    const weight = (end?.weight ?? 0) + (delta?.length ?? 0);
    const link =
      end && delta && weight < text.length ? { number: end.number + 1, bytes: delta } : { number: 0, bytes: text };
    this.#keep(`${kind} ${storage}/${file}`, { text, number: link.number, weight: link.number === 0 ? 0 : weight });
    return link;
  }

  /** Call when the text last stored is stored again, whole. */
  restart(kind: Kind, storage: string, file: string): void {
    const end = this.end(kind, storage, file);
    if (end) this.extend(kind, storage, file, end.text);
  }

  /** Call when the file's text is removed, or another is stored by other means. */
  end(kind: Kind, storage: string, file: string): End | undefined {
    return this.#take(`${kind} ${storage}/${file}`);
  }

  #take(id: string): End | undefined {
    const end = this.#ends.get(id);
    this.#ends.delete(id);
    this.#bytes -= end?.text.length ?? 0;
    return end;
  }

  /** A file's version and its reading stay, however large they are. */
  #keep(id: string, end: End): void {
    this.#ends.set(id, end);
    this.#bytes += end.text.length;
    for (const oldest of this.#ends.keys()) {
      if (this.#bytes <= MOST_KEPT_BYTES || this.#ends.size <= 2) return;
      this.#take(oldest);
    }
  }
}
