import type { IncomingMessage } from 'node:http';
import type { ExecutionResult } from 'graphql';
import { pieceOf, ReplyCache, sendReply } from '../reply-cache.js';
import type { Exchange } from '../route.js';
import { createContext } from './context.js';
import { closeWith, eventFrames } from './event-stream.js';
import { splitAt } from './places.js';
import type { Prepared, Variables } from './prepared.js';
import { piecesOf } from './replies.js';
import type { Transports } from './transports.js';

const LONGEST_REQUEST_BYTES = 256 * 1024;
/** A shorter reply is quicker to make again than to keep. */
const SHORTEST_CACHED_REPLY = 512;

const EVENT_STREAM = 'text/event-stream';
const JSON_REPLY = 'application/json; charset=utf-8';
/** The `Accept` headers that clients send, and what Yoga answers each with. Any other goes to Yoga. */
const REPLY_TYPES = new Map([
  [undefined, JSON_REPLY],
  ['*/*', JSON_REPLY],
  [EVENT_STREAM, EVENT_STREAM],
  ['application/json', JSON_REPLY],
  ['application/json, text/plain, */*', JSON_REPLY],
  ...['', ', application/json', ',application/json;q=0.9', ', application/json;q=0.9'].map((rest): [string, string] => [
    `application/graphql-response+json${rest}`,
    'application/graphql-response+json; charset=utf-8',
  ]),
]);

interface Params {
  readonly query: string;
  readonly variables?: Variables;
  readonly operationName?: string | null;
}

function paramsOf({ headers }: IncomingMessage, text: string): Params | undefined {
  const type = headers['content-type'];
  if (type === 'application/graphql') return { query: text };
  if (type !== 'application/json' && type !== 'application/json; charset=utf-8') return undefined;
  try {
    const params = JSON.parse(text);
    for (const name in params)
      if (name !== 'query' && name !== 'variables' && name !== 'operationName') return undefined;
    const { query, variables = null, operationName = null } = params;
    const isPlain = typeof query === 'string' && typeof variables === 'object' && !Array.isArray(variables);
    const isNamed = operationName === null || (typeof operationName === 'string' && /^\w+$/.test(operationName));
    return isPlain && isNamed ? params : undefined;
  } catch {
    return undefined;
  }
}

function send({ response }: Exchange, type: string, reply: string): void {
  response.writeHead(200, { 'content-type': type, 'content-length': Buffer.byteLength(reply) }).end(reply);
}

/** To join a long reply would hold up every other request. */
function sendPieces({ response }: Exchange, type: string, pieces: readonly Buffer[]): void {
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
  response.writeHead(200, { 'content-type': type, 'content-length': length });
  for (const piece of pieces) response.write(piece);
  response.end();
}

/**
 * Answers plain, valid POSTs ahead of Yoga, with the same bytes: queries compiled once a text, and long replies
 * kept while what they read is unchanged. Whatever it is not sure of, a query's errors included, goes to `fallBack`.
 */
export function createShortPath(
  { service, prepare, subscribe, streams }: Transports,
  fallBack: (exchange: Exchange) => Promise<void>,
): (exchange: Exchange) => void | Promise<void> {
  const { catalog } = service.member.database;
  const replies = new ReplyCache(catalog);

  async function stream(exchange: Exchange, prepared: Prepared, variables: Variables): Promise<void> {
    const { request, session } = exchange;
    const subscription = await subscribe(prepared, variables, { socket: request.socket, session });
    if (!('next' in subscription)) return fallBack(exchange);
    closeWith(exchange.response, subscription);
    return streams.send(exchange.response, 200, EVENT_STREAM, eventFrames(subscription));
  }

  return (exchange) => {
    const { request, session, body } = exchange;
    const type = REPLY_TYPES.get(request.headers.accept);
    if (!type || request.method !== 'POST' || body.length > LONGEST_REQUEST_BYTES) return fallBack(exchange);
    const isStream = type === EVENT_STREAM;
    const text = body.toString();
    const { rights } = session;
    const replyKey = (): string => `${rights.grant.name} ${request.headers['content-type']}\n${text}`;
    const kept = isStream || replies.isEmpty ? undefined : replies.get(replyKey(), rights);
    if (kept) return sendReply(exchange.response, ['content-type', type], kept, catalog.revision);

    const params = paramsOf(request, text);
    const prepared = params && prepare(params.query, params.operationName);
    if (!prepared || 'errors' in prepared) return fallBack(exchange);
    const kind = prepared.operation.operation;
    if (isStream !== (kind === 'subscription')) return fallBack(exchange);
    if (isStream) return stream(exchange, prepared, params.variables);

    const context = createContext(service, { socket: request.socket, session });
    const finish = (result: ExecutionResult, isFromMemory = false): void | Promise<void> => {
      // A query may be run again, but a mutation only if its variables kept it from starting.
      if (result.errors && (kind === 'mutation' ? result.data === undefined : !context.view.budget.isSpent))
        return fallBack(exchange);
      const reply = piecesOf(result, context);
      if (typeof reply !== 'string') return reply.then((pieces) => sendPieces(exchange, type, pieces));
      if (!isFromMemory || reply.length < SHORTEST_CACHED_REPLY) return send(exchange, type, reply);
      const { view } = context;
      const texts = view.revisionPlaces ? splitAt(result, view.revisionPlaces).filter((_, i) => i % 2 === 0) : [reply];
      const made = { view, pieces: texts.map(pieceOf) };
      replies.set(replyKey(), made);
      return sendReply(exchange.response, ['content-type', type], made, catalog.revision);
    };
    // Whatever reads more than the catalog, such as history or hooks, answers with a promise, and is not kept.
    const result = prepared.run(context, params.variables);
    return result instanceof Promise ? result.then(finish) : finish(result, kind === 'query');
  };
}
