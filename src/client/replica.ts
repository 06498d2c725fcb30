import { hostname } from 'node:os';
import { codeOf, MollyError, messageOf } from '../model/errors.js';
import { quote } from '../model/path.js';
import { readCache, writeCache } from './cache.js';
import { checkUsable, describeStale, isBroken, warningsOf } from './condition.js';
import { type ConfigName, Copy, type Served } from './copy.js';
import { reasonOf } from './refusal.js';
import { Reporter, type Standing } from './reporter.js';
import { type Reader, type Reply, Source } from './source.js';
import type { Endpoint } from './transport.js';

/** A config that is gone, or a token that is refused, is an answer: the cache must not hide it. */
const CACHE_STANDS_IN_FOR: readonly (string | undefined)[] = ['UNAVAILABLE', 'LIMIT_EXCEEDED', 'INVALID_DOCUMENT'];

export interface ReplicaParts<Value> {
  readonly endpoint: Endpoint;
  readonly name: ConfigName;
  /** The default is the host's name, which a restart keeps. */
  readonly instance: string | undefined;
  readonly labels: Reader['labels'] | undefined;
  readonly cacheFile: string | undefined;
  /** Whether `accept` needs each property's file. */
  readonly withFiles?: boolean;
  /** What the application makes of a copy. It throws for one that must not be used. */
  accept(copy: Copy): Value | Promise<Value>;
  onError(error: Error): void;
  onWarning(message: string): void;
}

export interface Accepted<Value> {
  readonly copy: Copy;
  readonly value: Value;
}

/**
 * Keeps the last acceptable version of one config in step with the server. Its owner calls `confirm` once a version
 * is in force, or `refuse`: only a confirmed one is cached and reported.
 */
export class Replica<Value> {
  onChange: (next: Accepted<Value>, previous: Accepted<Value>) => void = () => undefined;
  readonly #parts: ReplicaParts<Value>;
  readonly #source: Source;
  readonly #reporter: Reporter;
  readonly #closed = new AbortController();
  #current: Accepted<Value> | undefined;
  #confirmed: Served | undefined;
  #refusal: Standing['refusal'];
  /** Null stands for no config. */
  #lastReply: Reply | null | undefined;
  /** The newest version that was read, acceptable or not. */
  #seen: Served | undefined;
  #hasHadGood = false;
  #isOnTrial = false;

  constructor(parts: ReplicaParts<Value>) {
    const { endpoint, name, instance = hostname(), labels = {}, withFiles = false, onWarning } = parts;
    this.#parts = parts;
    this.#source = new Source(endpoint, name, { instance, labels }, withFiles);
    this.#reporter = new Reporter(endpoint, name, { instance, labels }, onWarning);
  }

  get current(): Accepted<Value> {
    if (!this.#current) throw new Error('The replica has not been started.');
    return this.#current;
  }

  /** Falls back on the cache if the server is away, or has nothing acceptable. */
  async start(): Promise<void> {
    const { name, cacheFile, accept, onError } = this.#parts;
    const { signal } = this.#closed;
    try {
      await this.#take(await this.#source.read(signal));
    } catch (error) {
      const mayUseCache = cacheFile !== undefined && CACHE_STANDS_IN_FOR.includes(codeOf(error));
      const copy = mayUseCache ? readCache(cacheFile, name) : undefined;
      if (!copy) throw error;
      this.#current = { copy, value: await accept(copy) };
      onError(error as Error);
    }
    const listener = {
      onReply: (reply: Reply | null) =>
        this.#take(reply).catch((error: unknown) => onError(error instanceof Error ? error : new Error(String(error)))),
      onReconnect: () => this.#reporter.repeat(),
      onError,
    };
    this.#source.follow(this.#seen ?? this.current.copy.served, listener, signal).catch(onError);
  }

  confirm(copy: Copy): void {
    const { name, cacheFile, onError } = this.#parts;
    const endsRefusal = this.#refusal !== undefined && copy.served === this.#seen;
    if (copy.served === this.#confirmed && !endsRefusal) return;
    this.#confirmed = copy.served;
    if (endsRefusal) this.#refusal = undefined;
    this.#report();
    try {
      if (cacheFile !== undefined) writeCache(cacheFile, name, copy);
    } catch (error) {
      onError(new Error(`The cache file can't be written: ${messageOf(error)}`));
    }
  }

  refuse(served: Served, error: unknown): void {
    const refusal = { version: served.version, reason: reasonOf(error) };
    if (served !== this.#seen || JSON.stringify(refusal) === JSON.stringify(this.#refusal)) return;
    this.#refusal = refusal;
    this.#report();
  }

  /** While another version is being tried none is in force, so the instance is current for none. */
  setOnTrial(isOnTrial: boolean): void {
    if (isOnTrial === this.#isOnTrial) return;
    this.#isOnTrial = isOnTrial;
    this.#report();
  }

  close(): void {
    this.#closed.abort();
    this.#reporter.close();
  }

  #report(): void {
    if (!this.#confirmed) return;
    const { revision, version } = this.#confirmed;
    this.#reporter.report({ revision, version: this.#isOnTrial ? undefined : version, refusal: this.#refusal });
  }

  /** Throws, once, for a version that is not acceptable. The last one then stays. */
  async #take(reply: Reply | null): Promise<void> {
    const last = this.#lastReply;
    this.#lastReply = reply;
    if (reply) this.#announce(reply, last);
    if (reply && last ? reply.version === last.version && isBroken(reply) === isBroken(last) : reply === last) return;
    if (!reply) {
      const { storage, document } = this.#parts.name;
      throw new MollyError(
        'NOT_FOUND',
        `There is no config ${quote(`${storage}/${document}`)}, or this token may not read it.`,
      );
    }
    const { revision, version, content, properties } = reply;
    const copy = new Copy({ revision, version, content, properties });
    this.#seen = copy.served;
    const [previous, next] = [this.#current, await this.#accept(reply, copy)];
    if (this.#closed.signal.aborted) return;
    this.#current = next;
    if (previous) this.onChange(next, previous);
  }

  async #accept(reply: Reply, copy: Copy): Promise<Accepted<Value>> {
    try {
      checkUsable(reply, this.#hasHadGood);
      const value = await this.#parts.accept(copy);
      this.#hasHadGood ||= !isBroken(reply);
      return { copy, value };
    } catch (error) {
      this.refuse(copy.served, error);
      throw error;
    }
  }

  /** Says each warning when it first comes, and that the config is stale when it turns so. */
  #announce(reply: Reply, last: Reply | null | undefined): void {
    const { onError, onWarning } = this.#parts;
    const warned = last ? warningsOf(last) : [];
    for (const message of warningsOf(reply)) if (!warned.includes(message)) onWarning(message);
    if (reply.stale && !last?.stale) onError(new MollyError('INVALID_DOCUMENT', describeStale(reply)));
  }
}
