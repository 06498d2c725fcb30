import { Store } from '../state/store.js';
import { needsToken } from '../state/token.js';
import { post } from './request.js';

/** The server pings more often than this. */
const SILENCE_MS = 35_000;
const RETRY_MS = [250, 1000, 2000];

export const connection = new Store<'connecting' | 'live' | 'lost'>('connecting');

/** Rises whenever what is on the page may be out of date. */
export const activity = new Store(0);

export function noteActivity(): void {
  activity.set(activity.value + 1);
}

/** Ends when the stream does. Events say only that something changed, so their data is not needed. */
async function listen(stream: AbortController): Promise<void> {
  let watchdog = setTimeout(() => stream.abort(), SILENCE_MS);
  try {
    const sending = { signal: stream.signal, accept: 'text/event-stream' };
    const response = await post({ query: 'subscription{activity}' }, sending);
    if (response.status === 401) needsToken.set(true);
    if (!response.ok || !response.body) return;
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = '';
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => stream.abort(), SILENCE_MS);
      const lines = (rest + chunk.value).split('\n');
      rest = lines.pop() ?? '';
      if (!lines.some((line) => /^data:.*"activity":\d/.test(line))) continue;
      connection.set('live');
      noteActivity();
    }
  } catch {
    // A stream that breaks is handled as one that ends.
  } finally {
    clearTimeout(watchdog);
  }
}

/**
 * Follows the server until the answer is called. Server-sent events pass any proxy, but a browser keeps only six
 * connections to a host, so a hidden tab gives its own up.
 */
export function followServer(): () => void {
  let stream: AbortController | undefined;
  let retry: ReturnType<typeof setTimeout> | undefined;
  let failures = 0;

  function stop(): void {
    clearTimeout(retry);
    stream?.abort();
    stream = undefined;
  }

  async function start(): Promise<void> {
    stop();
    if (document.hidden) return;
    const own = new AbortController();
    stream = own;
    await listen(own);
    if (stream !== own) return;
    failures = connection.value === 'live' ? 0 : failures + 1;
    connection.set('lost');
    retry = setTimeout(start, RETRY_MS[failures] ?? RETRY_MS.at(-1));
  }

  const events = new AbortController();
  document.addEventListener('visibilitychange', start, { signal: events.signal });
  for (const type of ['online', 'offline']) addEventListener(type, start, { signal: events.signal });
  void start();
  return () => {
    events.abort();
    stop();
  };
}
