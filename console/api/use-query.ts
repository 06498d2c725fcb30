import { useEffect, useState } from 'preact/hooks';
import { activity } from './live.js';
import type { Operation } from './operation.js';
import { type Refusal, refusalOf, request } from './request.js';

/** Neither is set until the first reply. */
export interface Answer<T> {
  readonly data?: T;
  readonly error?: Refusal;
}

interface Options {
  /** For what changes with no activity, such as a hook's attempts. */
  readonly poll?: boolean;
  /** Show the last question's answer until this one has its own. */
  readonly keep?: boolean;
}

const POLL_MS = 2000;
const LEAST_REST_MS = 100;

/**
 * Loads something, and again after each activity. `question` stands for all that `load` depends on; without one,
 * nothing is loaded. It rests for as long as a load took, so a busy server is not made busier by a large page.
 */
export function useLive<T>(
  question: string | undefined,
  load: (signal: AbortSignal) => Promise<T>,
  { poll = false, keep = false }: Options = {},
): Answer<T> {
  const [state, setState] = useState<Answer<T> & { question?: string }>({});
  useEffect(() => {
    if (question === undefined) return;
    const ended = new AbortController();
    let [isBusy, isDue] = [false, false];

    async function loadOnce(): Promise<void> {
      try {
        const data = await load(ended.signal);
        if (!ended.signal.aborted) setState({ question, data });
      } catch (thrown) {
        if (ended.signal.aborted) return;
        const error = refusalOf(thrown);
        // While the server is away the page keeps what it has, with the error beside it.
        const isAway = error.code === 'NO_ANSWER' || error.code === 'UNAVAILABLE';
        setState((last) => ({ question, error, data: isAway && last.question === question ? last.data : undefined }));
        if (isAway) setTimeout(refresh, POLL_MS);
      }
    }

    async function refresh(): Promise<void> {
      isDue = true;
      if (isBusy) return;
      isBusy = true;
      while (isDue && !ended.signal.aborted) {
        isDue = false;
        const started = performance.now();
        await loadOnce();
        await new Promise((resolve) => setTimeout(resolve, Math.max(LEAST_REST_MS, performance.now() - started)));
      }
      isBusy = false;
    }

    void refresh();
    const stopListening = activity.listen(refresh);
    const timer = poll ? setInterval(() => document.hidden || refresh(), POLL_MS) : undefined;
    return () => {
      ended.abort();
      stopListening();
      clearInterval(timer);
    };
  }, [question, poll]);
  return question !== undefined && (keep || state.question === question) ? state : {};
}

/** A live query. Without variables it is not asked. */
export function useQuery<Result, Variables>(
  operation: Operation<Result, Variables>,
  variables: NoInfer<Variables> | undefined,
  options?: Options,
): Answer<Result> {
  const question = variables && JSON.stringify(variables);
  return useLive(question, (signal) => request(operation, variables as Variables, { signal }), options);
}
