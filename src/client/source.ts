import { codeOf, MollyError } from '../model/errors.js';
import { formatPath } from '../model/path.js';
import type { Problem } from '../model/problem.js';
import { delay } from '../tools/backoff.js';
import type { ConfigName, Served } from './copy.js';
import { type Endpoint, pauseAfter, request, ServerError, subscribe } from './transport.js';

/** Short, as an application waits for the first read before it turns to its cache. */
const READ_SECONDS = 10;
const MOST_THROTTLED_READS = 3;

/** Who reads, which decides the roll-outs that it gets. */
export interface Reader {
  readonly instance: string;
  readonly labels: Readonly<Record<string, string>>;
}

export interface Reply extends Served {
  readonly version: string;
  readonly stale: boolean;
  /** False for a config that has never been good, and is not whole. */
  readonly resolved: boolean;
  readonly problems: readonly Problem[];
}

interface Data {
  readonly config: Reply | null;
}

export interface Listener {
  /** Null while the config does not exist. The same version may come again. */
  onReply(reply: Reply | null): Promise<void>;
  /** The server has been reached again, and may have forgotten this instance. */
  onReconnect(): void;
  /** Called once for each outage. */
  onError(error: MollyError): void;
}

/** One config on the server, as one instance gets it. */
export class Source {
  readonly #endpoint: Endpoint;
  readonly #variables: ConfigName & Reader;
  readonly #operation: string;

  /** `withFiles` asks for each property's file too. */
  constructor(endpoint: Endpoint, name: ConfigName, reader: Reader, withFiles: boolean) {
    this.#endpoint = endpoint;
    this.#variables = { ...name, ...reader };
    this.#operation = `($storage: String!, $document: String!, $profiles: [String!], $instance: String, $labels: JSON) {
  config(storage: $storage, document: $document, profiles: $profiles, instance: $instance, labels: $labels) {
    revision version stale resolved problems { severity code message storage file line column config } content
    properties { key value json resolved sensitive${withFiles ? ' file' : ''} }
  }
}`;
  }

  async read(signal: AbortSignal): Promise<Reply | null> {
    const endpoint = { timeout: READ_SECONDS, ...this.#endpoint };
    for (let tries = 1; ; tries++) {
      try {
        const query = `query ${this.#operation}`;
        return (await request<Data>(endpoint, query, this.#variables, signal)).config;
      } catch (error) {
        if (!(error instanceof ServerError && error.retryAfterMs > 0) || tries === MOST_THROTTLED_READS) throw error;
        await delay(pauseAfter(error, tries), signal);
      }
    }
  }

  /** Hands over the config as it changes, never older than `known`, and reconnects until the signal is aborted. */
  async follow(known: Served, listener: Listener, signal: AbortSignal): Promise<void> {
    const query = `subscription ${this.#operation}`;
    let newest = known;
    let outage: string | undefined;
    const take = async (reply: Reply | null): Promise<void> => {
      if (reply && reply.revision < newest.revision && reply.version !== newest.version)
        await this.#checkReplaced(newest.revision, signal);
      if (reply && (reply.revision >= newest.revision || reply.version !== newest.version)) newest = reply;
      await listener.onReply(reply);
    };
    for (let failures = 1; !signal.aborted; failures++) {
      let hasEvents = false;
      try {
        for await (const event of subscribe<Data>(this.#endpoint, query, this.#variables, signal)) {
          if (!event) continue;
          await take(event.config);
          if (outage) listener.onReconnect();
          [failures, outage, hasEvents] = [1, undefined, true];
        }
      } catch (error) {
        if (signal.aborted) return;
        if (!(error instanceof MollyError)) throw error;
        if (outage !== error.code) listener.onError(error);
        outage = error.code;
        // Queries may get through where subscriptions don't: past a limit, or a proxy that buffers.
        if (!hasEvents)
          await this.read(signal)
            .then(take)
            .catch(() => undefined);
        await delay(pauseAfter(error, failures), signal);
      }
    }
  }

  /** A reply from the past counts only if the journal has been replaced, and so lacks a revision that it once had. */
  async #checkReplaced(revision: number, signal: AbortSignal): Promise<void> {
    const { storage, document } = this.#variables;
    const query = 'query ($path: String, $revision: Int) { property(path: $path, atRevision: $revision) { key } }';
    try {
      await request(this.#endpoint, query, { path: formatPath({ storage, document, key: '' }), revision }, signal);
    } catch (error) {
      if (codeOf(error) === 'BAD_INPUT') return;
    }
    throw new MollyError('UNAVAILABLE', 'The server is behind a revision that this client has seen.');
  }
}
