import { hash } from 'node:crypto';
import { backoff, delay } from '../../tools/backoff.js';
import { createPause } from '../../tools/slices.js';
import { checkSize, isWanted, notListed } from '../remote/files.js';
import type { Adapter } from '../remote/kind.js';
import type { Site } from '../remote/site.js';
import { originOf, type RemoteUrl } from '../remote/url.js';
import type { Listed, Listing } from '../storage.js';
import { Http, type Server } from './http.js';

/** A key that changes all the time is listed no more often than this. */
const SHORTEST_WATCH_MS = 200;
/** A connection can die without a word, so no watch is believed for longer. */
const LONGEST_WATCH_MS = 300_000;

export interface SourceFile extends Pick<Listed, 'literal' | 'sensitive'> {
  readonly bytes: Buffer;
}

/** Ends when it is time to list again: something may have changed since the listing that it came with. */
export type Watch = (signal: AbortSignal) => Promise<void>;

export interface Contents extends Pick<Listing, 'skipped' | 'unreadable'> {
  readonly files: ReadonlyMap<string, SourceFile>;
  readonly watches?: readonly Watch[];
}

/** A read-only storage that is fetched whole. A watch only says when, so a lost event can't leave a wrong value. */
export abstract class Source<Place> implements Adapter {
  protected readonly site: Site;
  protected readonly place: Place;
  protected readonly http: Http;
  #files: Contents['files'] = new Map();
  #watching: AbortController | undefined;
  #failedWatches = 0;

  constructor(site: Site, place: Place) {
    this.site = site;
    this.place = place;
    this.http = new Http(site);
  }

  /** Throws rather than answer with a part. */
  protected abstract fetch(): Promise<Contents>;

  async list(): Promise<Listing> {
    this.#watching?.abort();
    const { files, watches = [], skipped = [], unreadable = [] } = await this.fetch();
    const wanted = new Map([...files].filter(([file]) => isWanted(this.site.context, file)));
    const listed = new Map<string, Listed>();
    const pause = createPause();
    for (const [file, { bytes, ...marks }] of wanted) {
      listed.set(file, { ...marks, stamp: hash('sha256', bytes) + JSON.stringify(marks) });
      await pause();
    }
    this.#files = wanted;
    if (watches.length > 0 && this.site.onChange) void this.#watch(watches);
    return { files: listed, skipped, unreadable };
  }

  async read(file: string): Promise<Buffer> {
    const found = this.#files.get(file);
    if (!found) throw notListed();
    checkSize(found.bytes.length, this.site.context.limits);
    return found.bytes;
  }

  async close(): Promise<void> {
    this.#watching?.abort();
    await this.http.close();
  }

  /** The URL's own server, with the certificates of the credential set. */
  protected async server(endpoint?: RemoteUrl): Promise<Server> {
    const { CA, CERT, KEY } = await this.site.fields(['CA', 'CERT', 'KEY'], endpoint);
    return { base: originOf(endpoint ?? this.site.url), tls: { ca: CA, cert: CERT, key: CERT && KEY } };
  }

  /** Gets page after page. `get` answers the token of the next one, if there is one. */
  protected async eachPage(get: (token: string | undefined) => Promise<string | undefined>): Promise<void> {
    const seen = new Set<string>();
    for (let token = await get(undefined); token; token = await get(token)) {
      if (seen.has(token)) throw this.site.unavailable('its pages never end');
      seen.add(token);
    }
  }

  async #watch(watches: readonly Watch[]): Promise<void> {
    const watching = new AbortController();
    const { signal } = watching;
    this.#watching = watching;
    const rest = delay(SHORTEST_WATCH_MS, signal);
    try {
      await Promise.race([delay(LONGEST_WATCH_MS, signal), ...watches.map((watch) => watch(signal))]);
      this.#failedWatches = 0;
    } catch {
      // The next listing says what is wrong, if it is more than the watch.
      if (!signal.aborted) await delay(backoff(++this.#failedWatches), signal);
    }
    await rest;
    if (signal.aborted) return;
    watching.abort();
    this.site.onChange?.();
  }
}
