const MOST_AMENDMENTS = 1024;

/** A map whose copies are cheap: each shares the bulk of its entries, and holds only its own amendments. */
export class AmendedMap<V> {
  #shared: ReadonlyMap<string, V | undefined> = new Map();
  /** Undefined stands for a deletion. */
  #own = new Map<string, V | undefined>();

  get(key: string): V | undefined {
    const own = this.#own.get(key);
    return own !== undefined || this.#shared.size === 0 || this.#own.has(key) ? own : this.#shared.get(key);
  }

  has(key: string): boolean {
    return this.get(key) !== undefined;
  }

  set(key: string, value: V | undefined): void {
    this.#own.set(key, value);
  }

  *keys(): Generator<string> {
    for (const [key, value] of this.#shared) if (value !== undefined && !this.#own.has(key)) yield key;
    for (const [key, value] of this.#own) if (value !== undefined) yield key;
  }

  copy(): AmendedMap<V> {
    if (this.#own.size > MOST_AMENDMENTS) {
      this.#shared = this.#shared.size === 0 ? this.#own : new Map([...this.keys()].map((key) => [key, this.get(key)]));
      this.#own = new Map();
    }
    const copy = new AmendedMap<V>();
    copy.#shared = this.#shared;
    copy.#own = new Map(this.#own);
    return copy;
  }
}
