import { randomUUID } from 'node:crypto';
import { codeOf, messageOf } from '../model/errors.js';
import { delay } from '../tools/backoff.js';
import type { ConfigName } from './copy.js';
import type { Reader } from './source.js';
import { type Endpoint, pauseAfter, request, ServerError } from './transport.js';

/** The server forgets an instance within a minute, so one heartbeat may be lost. */
const HEARTBEAT_MS = 27_000;
/** Reports of a shared change come within this time, so that they don't hold up its delivery to others. */
const SPREAD_MS = 500;
const REPORT_SECONDS = 10;
const LONGEST_CLOSING_MS = 2000;
const LONGEST_REASON = 300;
const MUTATION = 'mutation ($input: InstanceReport!) { report(input: $input) }';

export interface Standing {
  /** Of the config that is in force. */
  readonly revision: number;
  readonly version: string | undefined;
  readonly refusal: { readonly version: string | undefined; readonly reason: string } | undefined;
}

/** Keeps the server told of which version one instance runs. No fault of it touches the config. */
export class Reporter {
  readonly #endpoint: Endpoint;
  readonly #identity: object;
  readonly #onWarning: (message: string) => void;
  readonly #closed = new AbortController();
  /** Aborted a moment after closing, so that a server that is away can't keep the process alive. */
  readonly #abandoned = new AbortController();
  #changed = new AbortController();
  #standing: Standing | undefined;
  #isWarned = false;

  constructor(endpoint: Endpoint, name: ConfigName, reader: Reader, onWarning: (message: string) => void) {
    this.#endpoint = { ...endpoint, timeout: REPORT_SECONDS };
    this.#identity = { session: randomUUID(), ...name, ...reader };
    this.#onWarning = onWarning;
  }

  /** The first call starts the heartbeat. */
  report(standing: Standing): void {
    const isFirst = !this.#standing;
    this.#standing = standing;
    if (isFirst) void this.#beat();
    else this.repeat();
  }

  repeat(): void {
    this.#changed.abort();
  }

  close(): void {
    this.#closed.abort();
    this.#changed.abort();
    setTimeout(() => this.#abandoned.abort(), LONGEST_CLOSING_MS).unref();
  }

  async #beat(): Promise<void> {
    const closed = this.#closed.signal;
    for (let failures = 0; !closed.aborted; ) {
      this.#changed = new AbortController();
      let pause = HEARTBEAT_MS * (0.8 + Math.random() / 5);
      try {
        await this.#send(this.#standing);
        failures = 0;
      } catch (error) {
        const isPassing = codeOf(error) === 'UNAVAILABLE' || (error instanceof ServerError && error.retryAfterMs > 0);
        if (isPassing) pause = pauseAfter(error, ++failures);
        else this.#warn(error);
      }
      await delay(pause, this.#changed.signal);
      if (this.#changed.signal.aborted) await delay(SPREAD_MS * (0.2 + Math.random() * 0.8), closed);
    }
    await this.#send(undefined).catch(() => undefined);
  }

  #send(standing: Standing | undefined): Promise<unknown> {
    const { revision, version, refusal } = standing ?? {};
    const error = refusal?.reason.slice(0, LONGEST_REASON).replace(/\p{Cc}/gu, ' ');
    const input = { ...this.#identity, revision, version, refused: refusal?.version, error, closing: !standing };
    return request(this.#endpoint, MUTATION, { input }, this.#abandoned.signal);
  }

  #warn(error: unknown): void {
    if (!this.#isWarned) this.#onWarning(`This instance is not listed. ${messageOf(error)}`);
    this.#isWarned = true;
  }
}
