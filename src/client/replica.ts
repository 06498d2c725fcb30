import { codeOf, MollyError, messageOf } from '../model/errors.js';
import { quote, SCHEME } from '../model/path.js';
import { Serial } from '../tools/serial.js';
import { readCache, writeCache } from './cache.js';
import { type ConfigName, Copy, fetchConfig, type Served } from './copy.js';
import { follow } from './follow.js';
import type { Endpoint } from './transport.js';

const LONGEST_READ_MS = 10_000;
/** A layer's reference can be respelled to the same value, and so with no event, yet merge differently. */
const RECHECK_MS = 60_000;

export interface ReplicaParts<Value> {
  readonly endpoint: Endpoint;
  readonly name: ConfigName;
  readonly cacheFile: string | undefined;
  /** What the application makes of a copy. It throws for one that must not be used. */
  accept(copy: Copy): Value | Promise<Value>;
  onError(error: Error): void;
}

export interface Accepted<Value> {
  readonly copy: Copy;
  readonly value: Value;
}

const sameContent = (a: Served | undefined, b: Served): boolean =>
  JSON.stringify(a?.properties) === JSON.stringify(b.properties);

/** Keeps the last acceptable version of one config in step with the server. */
export class Replica<Value> {
  onChange: (next: Accepted<Value>, previous: Accepted<Value>) => void = () => undefined;
  readonly #parts: ReplicaParts<Value>;
  readonly #closed = new AbortController();
  readonly #turns = new Serial();
  #current: Accepted<Value> | undefined;
  /** The newest version that was read, acceptable or not. */
  #seen: Served | undefined;

  constructor(parts: ReplicaParts<Value>) {
    this.#parts = parts;
  }

  get current(): Accepted<Value> {
    if (!this.#current) throw new Error('The replica has not been started.');
    return this.#current;
  }

  /** Falls back on the cache if the server is away, or has nothing acceptable. */
  async start(): Promise<void> {
    const { endpoint, name, cacheFile, accept, onError } = this.#parts;
    try {
      await this.#read();
    } catch (error) {
      const mayUseCache = cacheFile !== undefined && ['UNAVAILABLE', 'INVALID_DOCUMENT'].includes(codeOf(error) ?? '');
      const copy = mayUseCache ? readCache(cacheFile, name) : undefined;
      if (!copy) throw error;
      this.#current = { copy, value: await accept(copy) };
      onError(error as Error);
    }
    const { signal } = this.#closed;
    const recheck = setInterval(() => this.#refresh().catch(() => undefined), RECHECK_MS).unref();
    signal.addEventListener('abort', () => clearInterval(recheck));
    const seen = (): number => this.#seen?.revision ?? this.current.copy.served.revision;
    const onLost = async (): Promise<number> => {
      this.#seen = undefined;
      await this.#refresh();
      return seen();
    };
    const onRevision = ({ number }: { number: number }): Promise<void> | undefined =>
      number > seen() ? this.#refresh(number) : undefined;
    follow(
      endpoint,
      { path: `${SCHEME}${name.storage}`, after: seen(), onOpen: () => this.#refresh(), onRevision, onLost, onError },
      signal,
    ).catch(onError);
  }

  close(): void {
    this.#closed.abort();
  }

  /** Throws only if the server could not be asked. A version that is not acceptable is reported, and the last one stays. */
  #refresh(atLeast = 0): Promise<void> {
    return this.#turns.run(() =>
      this.#read(atLeast).catch((error: unknown) => {
        if (['UNAVAILABLE', 'UNAUTHENTICATED'].includes(codeOf(error) ?? '')) throw error;
        this.#parts.onError(error instanceof Error ? error : new Error(String(error)));
      }),
    );
  }

  async #read(atLeast = 0): Promise<void> {
    const { endpoint, name, cacheFile, accept, onError } = this.#parts;
    const served = await fetchConfig(endpoint, name, AbortSignal.timeout(LONGEST_READ_MS));
    // Another node may answer, and lag. It must neither pass for the newest nor take the copy back in time.
    if (served.revision < atLeast)
      throw new MollyError('UNAVAILABLE', 'The server is behind a revision that it announced.');
    if (served.revision < (this.#seen?.revision ?? 0)) return;
    const isKnown = sameContent(this.#seen, served);
    this.#seen = served;
    if (isKnown) return;
    const unresolved = served.properties.find(({ resolved }) => !resolved);
    if (unresolved)
      throw new MollyError(
        'INVALID_DOCUMENT',
        `${quote(unresolved.key)} holds a reference that is dangling or circular.`,
      );
    const copy = new Copy(served);
    const [previous, next] = [this.#current, { copy, value: await accept(copy) }];
    if (this.#closed.signal.aborted) return;
    this.#current = next;
    try {
      if (cacheFile !== undefined) writeCache(cacheFile, name, copy);
    } catch (error) {
      onError(new Error(`The cache file can't be written: ${messageOf(error)}`));
    }
    if (previous) this.onChange(next, previous);
  }
}
