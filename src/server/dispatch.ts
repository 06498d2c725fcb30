import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { MollyError } from '../model/errors.js';
import type { Limits } from '../model/limits.js';
import type { Log } from '../tools/log.js';
import type { Gate } from './access/gate.js';
import { readBody } from './body.js';
import { HttpError, type OpenExchange, type Route, sendError, statusOf } from './route.js';

export interface Dispatch {
  readonly routes: readonly Route[];
  readonly gate: Gate;
  readonly limits: Limits;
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

/** The one way to a route: the gate first, then the body within its limits. */
export function createDispatcher({ routes, gate, limits, log, isReady, observe }: Dispatch): RequestListener {
  function fail(response: ServerResponse, error: unknown): void {
    if (!(error instanceof MollyError)) log.error({ err: error }, 'a request failed');
    if (response.headersSent) {
      response.destroy();
      return;
    }
    if (error instanceof MollyError) refuse(response, error);
    else sendError(response, 500, 'INTERNAL_SERVER_ERROR', 'Unexpected error.');
  }

  /** Answers the route's handler, with the session bound if it needs one. */
  function admit(
    route: Route,
    request: IncomingMessage,
    response: ServerResponse,
  ): (exchange: OpenExchange) => void | Promise<void> {
    if (route.methods && !route.methods.includes(request.method ?? '')) {
      response.setHeader('allow', route.methods.join(', '));
      throw new HttpError(405, 'BAD_INPUT', `This route takes ${route.methods.join(' or ')}.`);
    }
    if (!route.early && !isReady()) throw startingUp();
    if (route.open) return route.handle;
    gate.checkOrigin(request);
    const session = gate.authenticate(request.headers.authorization);
    return ({ path, body }) => {
      // The token may have been removed while the body was coming.
      if (session.revoked.aborted) gate.authenticate(request.headers.authorization);
      return route.handle({ request, response, path, body, session });
    };
  }

  return (request, response) => {
    const started = performance.now();
    try {
      gate.checkHost(request);
      if (answerCors(gate.allowedOrigin(request), request, response)) return;
      const path = pathOf(request);
      const route = routes.find((candidate) => candidate.matches(path, request));
      if (!route) throw new MollyError('NOT_FOUND', 'There is nothing here. The API is at /graphql.');
      const handle = admit(route, request, response);
      const done = (): void => {
        if (!request.headers.accept?.startsWith('text/event-stream'))
          observe(route.name, (performance.now() - started) / 1000);
      };
      readBody(request, limits, (body) => {
        try {
          if (body instanceof MollyError) throw body;
          const handling = handle({ request, response, path, body });
          if (handling) handling.then(done, (error: unknown) => fail(response, error));
          else done();
        } catch (error) {
          fail(response, error);
        }
      });
    } catch (error) {
      fail(response, error);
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
  if (status === 408) response.setHeader('connection', 'close');
  sendError(response, status, error.code, error.message);
}

/** True if the request was a preflight, and has been answered. */
function answerCors(origin: string | undefined, request: IncomingMessage, response: ServerResponse): boolean {
  if (origin === undefined) return false;
  response.setHeader('access-control-allow-origin', origin).setHeader('vary', 'origin');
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
