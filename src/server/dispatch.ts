import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { MollyError } from '../model/errors.js';
import type { Limits } from '../model/limits.js';
import type { Log } from '../tools/log.js';
import type { Gate } from './access/gate.js';
import { QuotaError, type Quotas } from './access/quotas.js';
import type { Session } from './access/tokens.js';
import type { Audit } from './audit.js';
import { readBody } from './body.js';
import { type Exchange, HttpError, type OpenExchange, type Route, sendError, statusOf } from './route.js';

export interface Dispatch {
  readonly routes: readonly Route[];
  readonly gate: Gate;
  readonly quotas: Quotas;
  readonly limits: Limits;
  readonly audit: Audit;
  readonly log: Log;
  isReady(): boolean;
  /** Takes the time that a request took. */
  observe(route: string, seconds: number): void;
}

export function pathOf({ url = '/' }: IncomingMessage): string {
  const query = url.indexOf('?');
  return query === -1 ? url : url.slice(0, query);
}

export const startingUp = (): MollyError =>
  new MollyError('UNAVAILABLE', 'The server is still loading its storages. Try again.');

/** The one way to a route: the gate and the token's quota first, then the body within its limits. */
export function createDispatcher(parts: Dispatch): RequestListener {
  const { routes, gate, quotas, limits, audit, log, isReady, observe } = parts;

  function fail(response: ServerResponse, error: unknown, route?: Route, session?: Session): void {
    if (!(error instanceof MollyError)) log.error({ err: error }, 'a request failed');
    // A stranger who finds nothing, or comes too early, has not been refused anything.
    else if (session || (error.code !== 'NOT_FOUND' && error.code !== 'UNAVAILABLE'))
      audit.refused(
        { socket: response.req.socket, session },
        { code: error.code, operation: route?.name, reason: error.message },
      );
    if (response.headersSent) response.destroy();
    else if (error instanceof MollyError) refuse(response, error);
    else sendError(response, 500, 'INTERNAL_SERVER_ERROR', 'Unexpected error.');
  }

  /** Answers the session, if the route needs one. */
  function admit(route: Route, request: IncomingMessage, response: ServerResponse): Session | undefined {
    if (route.methods && !route.methods.includes(request.method ?? '')) {
      response.setHeader('allow', route.methods.join(', '));
      throw new HttpError(405, 'BAD_INPUT', `This route takes ${route.methods.join(' or ')}.`);
    }
    if (!route.early && !isReady()) throw startingUp();
    if (route.open) return undefined;
    gate.checkOrigin(request);
    return gate.sessionOf(request);
  }

  function handle(route: Route, exchange: OpenExchange & { session: Session | undefined }): void | Promise<void> {
    if (route.open) return route.handle(exchange);
    // The token may have been removed while the body was coming.
    if (exchange.session?.revoked.aborted !== false) exchange.session = gate.sessionOf(exchange.request);
    return route.handle(exchange as Exchange);
  }

  return (request, response) => {
    const started = performance.now();
    const path = pathOf(request);
    const route = routes.find((candidate) => candidate.matches(path, request));
    let session: Session | undefined;
    try {
      gate.checkHost(request);
      if (answerCors(gate.allowedOrigin(request), request, response)) return;
      if (!route) throw new MollyError('NOT_FOUND', 'There is nothing here. The API is at /graphql.');
      session = admit(route, request, response);
      if (session) quotas.countRequest(session, started);
      const done = (): void => {
        if (!request.headers.accept?.startsWith('text/event-stream'))
          observe(route.name, (performance.now() - started) / 1000);
      };
      readBody(request, limits, (body) => {
        try {
          if (body instanceof MollyError) throw body;
          const handling = handle(route, { request, response, path, body, session });
          if (handling) handling.then(done, (error: unknown) => fail(response, error, route, session));
          else done();
        } catch (error) {
          fail(response, error, route, session);
        }
      });
    } catch (error) {
      fail(response, error, route, session);
    }
  };
}

function refuse(response: ServerResponse, error: MollyError): void {
  const status = statusOf(error);
  // Spring's clients use Basic. Elsewhere that would make a browser ask for a password.
  if (status === 401)
    response.setHeader(
      'www-authenticate',
      `${response.req.url?.startsWith('/spring/') ? 'Basic' : 'Bearer'} realm="mollydb"`,
    );
  if (error instanceof QuotaError) response.setHeader('retry-after', error.retryAfter);
  if (status === 408) response.setHeader('connection', 'close');
  sendError(response, status, error.code, error.message);
}

/** True if the request was a preflight, and has been answered. */
function answerCors(origin: string | undefined, request: IncomingMessage, response: ServerResponse): boolean {
  if (origin === undefined) return false;
  response.setHeader('access-control-allow-origin', origin).setHeader('vary', 'origin');
  response.setHeader('access-control-expose-headers', 'retry-after, etag');
  if (request.method !== 'OPTIONS') return false;
  response
    .writeHead(204, {
      'access-control-allow-methods': 'GET, POST',
      'access-control-allow-headers':
        request.headers['access-control-request-headers'] ?? 'authorization, content-type',
      'access-control-max-age': '600',
    })
    .end();
  return true;
}
