import type { Metric } from 'prom-client';

const NAME = 'mollydb_request_duration_seconds';
const BOUNDS = [0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 30, Number.POSITIVE_INFINITY];

interface Tally {
  readonly counts: number[];
  sum: number;
}

/** A histogram of requests' times by route. prom-client's own hashes its labels each time, which a point read feels. */
export class Durations {
  readonly #routes = new Map<string, Tally>();

  observe(route: string, seconds: number): void {
    let tally = this.#routes.get(route);
    if (!tally) {
      tally = { counts: BOUNDS.map(() => 0), sum: 0 };
      this.#routes.set(route, tally);
    }
    const bucket = BOUNDS.findIndex((bound) => seconds <= bound);
    tally.counts[bucket] = (tally.counts[bucket] ?? 0) + 1;
    tally.sum += seconds;
  }

  /** As much of a metric as a registry reads. */
  get metric(): Metric {
    const about = { name: NAME, help: 'How long requests took, subscriptions aside.', type: 'histogram' };
    return { ...about, get: async () => ({ ...about, values: [...this.#samples()] }) } as unknown as Metric;
  }

  *#samples(): Generator<{ metricName: string; labels: object; value: number }> {
    for (const [route, { counts, sum }] of this.#routes) {
      let value = 0;
      for (const [i, bound] of BOUNDS.entries()) {
        value += counts[i] ?? 0;
        yield { metricName: `${NAME}_bucket`, labels: { le: Number.isFinite(bound) ? bound : '+Inf', route }, value };
      }
      yield { metricName: `${NAME}_sum`, labels: { route }, value: sum };
      yield { metricName: `${NAME}_count`, labels: { route }, value };
    }
  }
}
