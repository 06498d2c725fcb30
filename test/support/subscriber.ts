import { createClient } from 'graphql-ws';
import { onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { until } from './wait.js';

const QUERY =
  'subscription($path:String,$afterRevision:Int){changes(path:$path,afterRevision:$afterRevision){number changes{kind key value previous}}}';

function subscriberOf(events, close, isEnded) {
  onTestFinished(close);
  return {
    events,
    close,
    ended: () => until('the subscription to end', isEnded),
    /** Waits for at least `count` events, and answers the revisions of all so far. */
    async revisions(count) {
      await until(`${count} events`, () => events.length >= count);
      return events.map(({ data }) => data?.changes);
    },
  };
}

/** Resolves once the subscription is live. */
export async function overSse(url, variables, token = undefined, query = QUERY) {
  const events = [];
  const closing = new AbortController();
  const headers = {
    'content-type': 'application/json',
    accept: 'text/event-stream',
    ...(token && { authorization: `Bearer ${token}` }),
  };
  const reply = await fetch(`${url}/graphql`, {
    method: 'POST',
    headers,
    body: JSON.stringify({ query, variables }),
    signal: closing.signal,
  });
  if (!reply.ok) throw Object.assign(new Error(await reply.text()), { code: reply.status });
  let isEnded = false;
  const read = async () => {
    let rest = '';
    for await (const chunk of reply.body.pipeThrough(new TextDecoderStream())) {
      const lines = (rest + chunk).split('\n');
      rest = lines.pop();
      for (const line of lines) if (line.startsWith('data: ')) events.push(JSON.parse(line.slice('data: '.length)));
    }
  };
  read()
    .catch(() => undefined)
    .then(() => {
      isEnded = true;
    });
  return subscriberOf(
    events,
    () => closing.abort(),
    () => isEnded,
  );
}

export async function overWebSocket(url, variables, token = undefined) {
  const events = [];
  let isEnded = false;
  const end = () => {
    isEnded = true;
  };
  const client = createClient({
    url: `${url.replace('http', 'ws')}/graphql`,
    webSocketImpl: WebSocket,
    retryAttempts: 0,
    connectionParams: token && { authorization: `Bearer ${token}` },
  });
  client.subscribe({ query: QUERY, variables }, { next: (event) => events.push(event), error: end, complete: end });
  // Messages are taken in order, so once this is answered the subscription is live.
  await client.iterate({ query: '{revision}' }).next();
  return subscriberOf(
    events,
    () => client.dispose(),
    () => isEnded,
  );
}
