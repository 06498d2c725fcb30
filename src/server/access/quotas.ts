import { MollyError } from '../../model/errors.js';
import { type Limits, nameLimit } from '../../model/limits.js';
import type { Session } from './tokens.js';

/** Subscriptions end rarely, so one that is refused has no reason to come back at once. */
const SUBSCRIPTION_RETRY_SECONDS = 5;

/** A refusal that time will mend: 429, with `Retry-After`. */
export class QuotaError extends MollyError {
  readonly retryAfter: number;

  constructor(message: string, retryAfter: number) {
    super('LIMIT_EXCEEDED', message);
    this.retryAfter = retryAfter;
  }
}

interface Use {
  /** The requests that it may make at once. They come back evenly, up to one second's worth. */
  requests: number;
  countedAt: number;
  subscriptions: number;
}

/** How much of this node each token may use. Each method throws `QuotaError`. */
export class Quotas {
  readonly #limits: Limits;
  readonly #uses = new WeakMap<Session, Use>();

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  countRequest(session: Session, now = performance.now()): void {
    const { requestsPerSecond: rate } = this.#limits;
    const use = this.#useOf(session, now);
    use.requests = Math.min(rate, use.requests + ((now - use.countedAt) * rate) / 1000);
    use.countedAt = now;
    if (use.requests < 1) {
      const limit = nameLimit(this.#limits, 'requestsPerSecond');
      throw new QuotaError(`This token makes more requests a second than ${limit}. Try again in a second.`, 1);
    }
    use.requests--;
  }

  /** Answers how to give the place back. Call that once. */
  openSubscription(session: Session): () => void {
    const use = this.#useOf(session, performance.now());
    if (use.subscriptions >= this.#limits.subscriptions) {
      throw new QuotaError(
        `This token has as many open subscriptions as ${nameLimit(this.#limits, 'subscriptions')}. Close one first.`,
        SUBSCRIPTION_RETRY_SECONDS,
      );
    }
    use.subscriptions++;
    return () => void use.subscriptions--;
  }

  #useOf(session: Session, now: number): Use {
    let use = this.#uses.get(session);
    if (!use) {
      use = { requests: this.#limits.requestsPerSecond, countedAt: now, subscriptions: 0 };
      this.#uses.set(session, use);
    }
    return use;
  }
}
