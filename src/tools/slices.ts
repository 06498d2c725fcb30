import { setImmediate } from 'node:timers/promises';

/** Long work that marks, by yielding, where it may pause. */
export type Work<T> = Generator<void, T, void>;

const SLICE_MS = 2;

/** Call `await pause()` often in a long loop: every few milliseconds it lets requests be answered. */
export function createPause(): () => Promise<void> | undefined {
  let since = performance.now();
  return () => {
    if (performance.now() - since < SLICE_MS) return undefined;
    return setImmediate().then(() => {
      since = performance.now();
    });
  };
}

export async function runInSlices<T>(work: Work<T>): Promise<T> {
  const pause = createPause();
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
    const paused = pause();
    if (paused) await paused;
  }
}

export function runAtOnce<T>(work: Work<T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}
