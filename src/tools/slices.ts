/** Long work that marks, by yielding, where it may pause. */
export type Work<T> = Generator<void, T, void>;

const SLICE_MS = 2;

/** All the work that has paused, in order. */
const paused: (() => void)[] = [];

/** One slice to a turn of the event loop, so that a request waits no longer beside many long jobs than beside one. */
function resumeOne(): void {
  paused.shift()?.();
  if (paused.length > 0) setImmediate(resumeOne);
}

/** Call `await pause()` often in a long loop: every few milliseconds it lets requests be answered. */
export function createPause(): () => Promise<void> | undefined {
  let since = performance.now();
  return () => {
    if (performance.now() - since < SLICE_MS) return undefined;
    return new Promise<void>((resolve) => {
      if (paused.push(resolve) === 1) setImmediate(resumeOne);
    }).then(() => {
      since = performance.now();
    });
  };
}

export async function runInSlices<T>(work: Work<T>): Promise<T> {
  const pause = createPause();
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
    const turn = pause();
    if (turn) await turn;
  }
}

export function runAtOnce<T>(work: Work<T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}
