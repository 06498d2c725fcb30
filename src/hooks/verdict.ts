import { backoff } from '../tools/backoff.js';

/** How one request ended: with a status, or with why there was none. */
export interface Reply {
  readonly status?: number | undefined;
  readonly error?: string | undefined;
  readonly retryAfter?: string | undefined;
}

export type Verdict = 'delivered' | 'skipped' | 'paused' | 'retried';

const SHORTEST_RETRY_AFTER_MS = 200;
const LONGEST_RETRY_AFTER_MS = 24 * 3600 * 1000;

export function verdictOf({ status = 0 }: Reply, retryRefused = false): Verdict {
  if (status >= 200 && status < 300) return 'delivered';
  if ((status === 400 || status === 422) && !retryRefused) return 'skipped';
  return status === 410 ? 'paused' : 'retried';
}

/** `Retry-After`, in seconds or as a date, takes the place of the back-off. */
export function retryDelay({ retryAfter = '' }: Reply, failures: number, now = Date.now()): number {
  const asked = /^\d+$/.test(retryAfter)
    ? Number(retryAfter) * 1000
    : /[a-z]/i.test(retryAfter)
      ? Date.parse(retryAfter) - now
      : Number.NaN;
  return Number.isNaN(asked)
    ? backoff(failures)
    : Math.min(Math.max(asked, SHORTEST_RETRY_AFTER_MS), LONGEST_RETRY_AFTER_MS);
}
