import { setTimeout } from 'node:timers/promises';

const SHORTEST_MS = 200;

/** How long to wait after `failures` failures in a row: doubling from 200 ms up to `longest`, with jitter. */
export function backoff(failures: number, longest = 60_000): number {
  const ceiling = Math.min(longest, SHORTEST_MS * 2 ** (failures - 1) * 1.5);
  return Math.max(Math.min(SHORTEST_MS, longest), ceiling * (2 / 3 + Math.random() / 3));
}

/** Waits, or ends early and quietly when the signal is aborted. */
export async function delay(ms: number, signal: AbortSignal): Promise<void> {
  await setTimeout(ms, undefined, { signal }).catch(() => undefined);
}
