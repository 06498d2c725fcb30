import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { type ExecutionResult, execute, type GraphQLSchema } from 'graphql';
import { createYoga, type Plugin } from 'graphql-yoga';
import type { Member } from '../../cluster/member.js';
import type { Log } from '../../tools/log.js';
import type { Exchange } from '../route.js';
import { type Context, createContext } from './context.js';
import { parseQuery } from './query-limits.js';
import { presentError, presentResult } from './results.js';

const KEEP_ALIVE_MS = 12_000;

function useMollydb({ database }: Member, log: Log): Plugin<Context> {
  return {
    onParse: ({ setParseFn }) => setParseFn((source) => parseQuery(source, database.catalog.limits)),
    // Yoga's own executor puts fields in the order that they finish, where the specification has that of the query.
    onExecute: ({ setExecuteFn }) =>
      setExecuteFn(async (args) => {
        const result = presentResult(await execute(args), args.contextValue, log);
        if (result.data !== undefined) return result;
        for (const error of result.errors ?? []) error.extensions.http = { spec: true, status: 400 };
        return result;
      }),
    onSubscribe: ({ args }) => ({
      onSubscribeResult: () => ({
        onNext: ({ result, setResult }) => setResult(presentResult(result as ExecutionResult, args.contextValue, log)),
      }),
    }),
  };
}

/** GraphQL over HTTP in full: every method, media type and error, and subscriptions by SSE. */
export function createYogaHandler(
  schema: GraphQLSchema,
  member: Member,
  log: Log,
  stopping: AbortSignal,
): (exchange: Exchange) => Promise<void> {
  const yoga = createYoga<Context>({
    schema,
    // The gate and the other routes see to these.
    cors: false,
    graphiql: false,
    landingPage: false,
    logging: false,
    multipart: false,
    // The short path has the cache, and bounds it by size.
    parserAndValidationCache: false,
    maskedErrors: { maskError: (error) => presentError(error, log) },
    // Node's own streams pull only as the client reads.
    fetchAPI: { ReadableStream, Response, TextEncoder },
    plugins: [useMollydb(member, log)],
  });

  const streams = new Set<ServerResponse>();
  // Cut rather than completed, so that clients know to reconnect.
  stopping.addEventListener('abort', () => {
    for (const response of streams) if (response.headersSent) response.destroy();
  });

  return async ({ request, response, session, body }) => {
    // The client may have gone already, and then nothing would end its subscription.
    if (response.destroyed) return;
    const closing = new AbortController();
    streams.add(response);
    response.once('close', () => {
      streams.delete(response);
      closing.abort();
    });
    const headers = Object.entries(request.headers).map(([name, value]): [string, string] => [name, String(value)]);
    const init: RequestInit = {
      method: request.method ?? 'GET',
      headers,
      body: body.length > 0 ? (body as Buffer<ArrayBuffer>) : undefined,
    };
    const query = request.url?.includes('?') ? request.url.slice(request.url.indexOf('?')) : '';
    const reply = await yoga.fetch(
      new URL(`http://localhost/graphql${query}`),
      init,
      createContext(member, session, closing.signal),
    );
    await send(reply, response, closing.signal);
  };
}

async function send(reply: Response, response: ServerResponse, closed: AbortSignal): Promise<void> {
  const headers = Object.fromEntries(reply.headers);
  const type = headers['content-type'] ?? '';
  if (!reply.body || !/^(?:text\/event-stream|multipart\/)/.test(type)) {
    const body = Buffer.from(await reply.arrayBuffer());
    response.writeHead(reply.status, { ...headers, 'content-length': body.length }).end(body);
    return;
  }
  response.writeHead(reply.status, { 'content-type': type, 'cache-control': 'no-cache', 'x-accel-buffering': 'no' });
  // Yoga stops its own pings for good once a client has been slow.
  const ping = setInterval(() => response.writableNeedDrain || response.write(':\n'), KEEP_ALIVE_MS);
  try {
    for await (const chunk of reply.body) {
      if (!response.write(chunk)) await once(response, 'drain', { signal: closed });
    }
  } catch (error) {
    if (!closed.aborted) throw error;
  } finally {
    clearInterval(ping);
    response.end();
  }
}
