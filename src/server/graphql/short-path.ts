import type { IncomingMessage } from 'node:http';
import { type ExecutionResult, execute, type GraphQLSchema, getOperationAST, validate } from 'graphql';
import { compileQuery, isCompiledQuery } from 'graphql-jit';
import { LRUCache } from 'lru-cache';
import type { Member } from '../../cluster/member.js';
import type { Rights } from '../../model/rights.js';
import type { Log } from '../../tools/log.js';
import type { Exchange } from '../route.js';
import { type Context, createContext } from './context.js';
import { parseQuery } from './query-limits.js';
import { presentResult } from './results.js';

const MIB = 1024 * 1024;
const LONGEST_REQUEST_BYTES = 256 * 1024;
/** Compiling holds up every other request, and a very long query takes a second. */
const LONGEST_COMPILED_QUERY = 2048;
/** A shorter reply is quicker to make again than to keep. */
const SHORTEST_CACHED_REPLY = 512;

const JSON_REPLY = 'application/json; charset=utf-8';
/** The `Accept` headers that clients send, and what Yoga answers each with. Any other goes to Yoga. */
const REPLY_TYPES = new Map([
  [undefined, JSON_REPLY],
  ['*/*', JSON_REPLY],
  ['application/json', JSON_REPLY],
  ['application/json, text/plain, */*', JSON_REPLY],
  ...['', ', application/json', ',application/json;q=0.9', ', application/json;q=0.9'].map((rest): [string, string] => [
    `application/graphql-response+json${rest}`,
    'application/graphql-response+json; charset=utf-8',
  ]),
]);

interface Params {
  readonly query: string;
  readonly variables?: Record<string, unknown> | null;
  readonly operationName?: string | null;
}

interface Prepared {
  readonly isMutation: boolean;
  run(context: Context, variables: Params['variables']): ExecutionResult | Promise<ExecutionResult>;
}

/** The compiler orders fields its own way under @skip and @include, and around the alias __proto__. */
const isForCompiler = (query: string): boolean =>
  query.length <= LONGEST_COMPILED_QUERY && !/@[\s,]*(?:skip|include|#)|__proto__/.test(query);

function paramsOf({ headers }: IncomingMessage, text: string): Params | undefined {
  const type = headers['content-type'];
  if (type === 'application/graphql') return { query: text };
  if (type !== 'application/json' && type !== 'application/json; charset=utf-8') return undefined;
  try {
    const { query, variables = null, operationName = null, ...rest } = JSON.parse(text);
    const isPlain = typeof query === 'string' && typeof variables === 'object' && !Array.isArray(variables);
    const isNamed = operationName === null || (typeof operationName === 'string' && /^\w+$/.test(operationName));
    return isPlain && isNamed && Object.keys(rest).length === 0 ? { query, variables, operationName } : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Answers plain, valid POSTs ahead of Yoga, with the same bytes: queries compiled once a text, and long replies
 * kept until the catalog changes. Whatever it is not sure of, a query's errors included, goes to `fallBack`.
 */
export function createShortPath(
  schema: GraphQLSchema,
  member: Member,
  log: Log,
  fallBack: (exchange: Exchange) => Promise<void>,
): (exchange: Exchange) => void | Promise<void> {
  const { catalog } = member.database;
  const queries = new LRUCache<string, Prepared>({
    max: 1000,
    maxSize: MIB / 2,
    sizeCalculation: (_, key) => key.length,
  });
  const replies = new LRUCache<string, { rights: Rights; bytes: Buffer }>({
    maxSize: 32 * MIB,
    sizeCalculation: ({ bytes }, key) => bytes.length + key.length * 2,
  });
  let generation = catalog.generation;

  function prepare({ query, operationName }: Params): Prepared | undefined {
    try {
      const document = parseQuery(query, catalog.limits);
      const kind =
        validate(schema, document).length === 0 ? getOperationAST(document, operationName)?.operation : undefined;
      if (kind !== 'query' && kind !== 'mutation') return undefined;
      const compiled =
        kind === 'query' && isForCompiler(query) && compileQuery(schema, document, operationName ?? undefined);
      if (compiled && isCompiledQuery(compiled))
        return { isMutation: false, run: (context, variables) => compiled.query(undefined, context, variables ?? {}) };
      return {
        isMutation: kind === 'mutation',
        run: (contextValue, variableValues) =>
          execute({ schema, document, operationName, contextValue, variableValues }),
      };
    } catch {
      return undefined;
    }
  }

  return (exchange) => {
    const { request, response, session, body } = exchange;
    const type = REPLY_TYPES.get(request.headers.accept);
    if (!type || request.method !== 'POST' || body.length > LONGEST_REQUEST_BYTES) return fallBack(exchange);
    const send = (reply: Buffer | string): void =>
      void response.writeHead(200, { 'content-type': type, 'content-length': Buffer.byteLength(reply) }).end(reply);

    if (generation !== catalog.generation && replies.size > 0) replies.clear();
    generation = catalog.generation;
    const text = body.toString();
    const { rights } = session;
    const replyKey = (): string => `${rights.grant.name} ${request.headers['content-type']}\n${text}`;
    const kept = replies.size > 0 ? replies.get(replyKey()) : undefined;
    if (kept?.rights === rights) return send(kept.bytes);

    const params = paramsOf(request, text);
    if (!params) return fallBack(exchange);
    const queryKey = `${params.operationName ?? ''}\n${params.query}`;
    let prepared = queries.get(queryKey);
    if (!prepared) {
      prepared = prepare(params);
      if (!prepared) return fallBack(exchange);
      queries.set(queryKey, prepared);
    }

    const { isMutation } = prepared;
    const context = createContext(member, session);
    const finish = (result: ExecutionResult, isFromMemory = false): void | Promise<void> => {
      // A query may be run again, but a mutation only if its variables kept it from starting.
      if (result.errors && (isMutation ? result.data === undefined : !context.view.budget.isSpent))
        return fallBack(exchange);
      const reply = JSON.stringify(presentResult(result, context, log));
      if (!isFromMemory || reply.length < SHORTEST_CACHED_REPLY) return send(reply);
      const bytes = Buffer.from(reply);
      replies.set(replyKey(), { rights, bytes });
      return send(bytes);
    };
    // Whatever reads more than the catalog, such as history or hooks, answers with a promise, and is not kept.
    const result = prepared.run(context, params.variables);
    return result instanceof Promise ? result.then(finish) : finish(result, !isMutation);
  };
}
