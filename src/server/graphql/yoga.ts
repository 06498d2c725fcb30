import type { ServerResponse } from 'node:http';
import { type ExecutionArgs, type ExecutionResult, execute, GraphQLError } from 'graphql';
import { createYoga, type Plugin } from 'graphql-yoga';
import { QuotaError } from '../access/quotas.js';
import { type Exchange, sendError } from '../route.js';
import { type Context, createContext } from './context.js';
import { closeWith } from './event-stream.js';
import type { Subscription } from './events.js';
import { parseQuery } from './query-limits.js';
import { auditErrors, replyOf } from './replies.js';
import { presentError, presentResult } from './results.js';
import type { Transports } from './transports.js';

interface HttpContext extends Context {
  readonly response: ServerResponse;
  /** Has the request answered as any route's is when its token is over a quota. */
  overQuota(error: QuotaError): void;
}

const TYPE_ADVICE =
  'Send a bare query with the header "Content-Type: application/graphql", or JSON with "Content-Type: application/json".';

/** `curl -d` calls its body a form unless it is told otherwise. The status is Yoga's own for a missing query. */
function checkForm({ method, headers }: Request, query: unknown): void {
  if (query || method !== 'POST' || !headers.get('content-type')?.startsWith('application/x-www-form-urlencoded'))
    return;
  throw new GraphQLError(`Must provide query string. The body was sent as a form. ${TYPE_ADVICE}`, {
    extensions: { code: 'BAD_REQUEST', http: { spec: true, status: 400, headers: { Allow: 'GET, POST' } } },
  });
}

/** A result whose JSON is written already. */
const written = (json: Buffer | string): ExecutionResult & { stringify(): string } => ({
  data: {},
  stringify: () => json.toString(),
});

/** An error that no field gave is in the request itself. */
function withStatus(result: ExecutionResult): ExecutionResult {
  if (result.data !== undefined) return result;
  for (const error of result.errors ?? []) if (!error.path) error.extensions.http = { spec: true, status: 400 };
  return result;
}

async function* resultsOf(subscription: Subscription): AsyncGenerator<ExecutionResult> {
  for (let event = await subscription.next(); event; event = await subscription.next()) yield written(event.json);
}

function useMollydb({ service, prepare, subscribe }: Transports): Plugin<HttpContext> {
  // Yoga's own executor puts fields in the order that they finish, where the specification has that of the query.
  async function run(args: ExecutionArgs): Promise<ExecutionResult> {
    const context = args.contextValue as HttpContext;
    const result = await execute(args);
    return context.longLists.isEmpty
      ? withStatus(presentResult(result, context, service.log))
      : written(await replyOf(result, context));
  }

  async function open(args: ExecutionArgs): Promise<ExecutionResult | AsyncGenerator<ExecutionResult>> {
    const context = args.contextValue as HttpContext;
    const prepared = prepare(args.document.loc?.source.body ?? '', args.operationName);
    try {
      const subscription = 'errors' in prepared ? prepared : await subscribe(prepared, args.variableValues, context);
      if (!('next' in subscription)) return withStatus(presentResult(subscription, context, service.log));
      closeWith(context.response, subscription);
      return resultsOf(subscription);
    } catch (error) {
      if (!(error instanceof QuotaError)) throw error;
      context.overQuota(error);
      return {};
    }
  }

  return {
    onParams: ({ request, params }) => checkForm(request, params?.query),
    onParse: ({ setParseFn }) => setParseFn((source) => parseQuery(source, service.member.database.catalog.limits)),
    onExecute: ({ setExecuteFn }) => setExecuteFn(run),
    onSubscribe: ({ setSubscribeFn }) => setSubscribeFn(open),
    onResultProcess({ result, serverContext }) {
      if ('errors' in result && result.errors)
        auditErrors(result.errors as GraphQLError[], serverContext as unknown as Context);
    },
  };
}

/** GraphQL over HTTP in full: every method, media type and error, and subscriptions by SSE. */
export function createYogaHandler(transports: Transports): (exchange: Exchange) => Promise<void> {
  const { service, streams } = transports;
  const yoga = createYoga<HttpContext>({
    schema: service.schema,
    // The gate and the other routes see to these.
    cors: false,
    graphiql: false,
    landingPage: false,
    logging: false,
    multipart: false,
    // The short path has the cache, and bounds it by size.
    parserAndValidationCache: false,
    maskedErrors: { maskError: (error) => presentError(error, service.log) },
    // Node's own streams pull only as the client reads.
    fetchAPI: { ReadableStream, Response, TextEncoder },
    plugins: [useMollydb(transports)],
  });

  return async ({ request, response, body, session }) => {
    const given = Object.entries(request.headers).map(([name, value]): [string, string] => [name, String(value)]);
    const init: RequestInit = {
      method: request.method ?? 'GET',
      headers: given,
      body: body.length > 0 ? (body as Buffer<ArrayBuffer>) : undefined,
    };
    const query = request.url?.includes('?') ? request.url.slice(request.url.indexOf('?')) : '';
    let refusal: QuotaError | undefined;
    const overQuota = (error: QuotaError): void => {
      refusal = error;
    };
    const context = { ...createContext(service, { socket: request.socket, session }), response, overQuota };
    const reply = await yoga.fetch(new URL(`http://localhost/graphql${query}`), init, context);
    if (refusal) {
      await reply.body?.cancel();
      throw refusal;
    }
    if (reply.status === 415) return sendError(response, 415, 'BAD_INPUT', TYPE_ADVICE);
    const headers = Object.fromEntries(reply.headers);
    const type = headers['content-type'] ?? '';
    if (reply.body && /^(?:text\/event-stream|multipart\/)/.test(type))
      return streams.send(response, reply.status, type, reply.body);
    const bytes = Buffer.from(await reply.arrayBuffer());
    response.writeHead(reply.status, { ...headers, 'content-length': bytes.length }).end(bytes);
  };
}
