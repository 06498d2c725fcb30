import type { IncomingMessage } from 'node:http';
import { MollyError } from '../../model/errors.js';
import { quote } from '../../model/path.js';
import type { Session, Tokens } from './tokens.js';

export function isLoopback(host: string): boolean {
  return /^(?:(?:[\w-]+\.)*localhost\.?|127(?:\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** It takes a time that depends only on the length of `given`, and so tells nothing of `known`. */
function isSameHeader(given: string, known: string): boolean {
  let difference = given.length ^ known.length;
  for (let i = 0; i < given.length; i++) difference |= given.charCodeAt(i) ^ known.charCodeAt(i % known.length);
  return difference === 0;
}

export interface GateSettings {
  readonly tokens: Tokens;
  /** The address that the server listens on. */
  readonly host: string;
  readonly corsOrigins: readonly string[];
}

/** What every request passes before it reaches a route, a WebSocket's too. */
export class Gate {
  readonly #tokens: Tokens;
  readonly #origins: ReadonlySet<string>;
  /** Where a token is needed, a page that rebinds its name to this address gains nothing. */
  readonly #checksHost: boolean;
  #lastGoodHost: string | undefined;
  /** The header that each connection last sent, if it was accepted, so that its token is hashed only once. */
  readonly #accepted = new WeakMap<object, { readonly authorization: string; readonly session: Session }>();

  constructor({ tokens, host, corsOrigins }: GateSettings) {
    this.#tokens = tokens;
    this.#origins = new Set(corsOrigins);
    this.#checksHost = tokens.isOpen && isLoopback(host);
  }

  /** The request's origin, if it is one that `--cors-origin` lets in. */
  allowedOrigin({ headers: { origin } }: IncomingMessage): string | undefined {
    return origin !== undefined && (this.#origins.has(origin) || this.#origins.has('*')) ? origin : undefined;
  }

  checkHost({ headers: { host } }: IncomingMessage): void {
    if (!this.#checksHost || host === undefined || host === this.#lastGoodHost) return;
    if (isLoopback(host.replace(/:\d+$/, ''))) {
      this.#lastGoodHost = host;
      return;
    }
    throw new MollyError(
      'FORBIDDEN',
      `Without a token this server answers only as localhost, not as ${quote(host)}. Start it with --token.`,
    );
  }

  /** Browsers say where a request comes from. Other clients say nothing, and pass. */
  checkOrigin(request: IncomingMessage): void {
    const { origin, host, 'sec-fetch-site': site } = request.headers;
    const isOwn =
      site === undefined
        ? origin === undefined || origin.replace(/^https?:\/\//, '') === host
        : site === 'same-origin' || site === 'none';
    if (isOwn || this.allowedOrigin(request)) return;
    throw new MollyError(
      'FORBIDDEN',
      'A page from another origin may not use this server. Allow it with --cors-origin.',
    );
  }

  /** By the request's own header: a proxy may send those of many clients over one connection. */
  sessionOf({ headers: { authorization }, socket }: IncomingMessage): Session {
    if (authorization === undefined) return this.authenticate(undefined);
    const last = this.#accepted.get(socket);
    if (last && isSameHeader(authorization, last.authorization) && !last.session.revoked.aborted) return last.session;
    const session = this.authenticate(authorization);
    this.#accepted.set(socket, { authorization, session });
    return session;
  }

  authenticate(authorization: string | undefined): Session {
    const session = this.#tokens.authenticate(authorization);
    if (session) return session;
    const why = authorization ? 'This token is not known.' : 'This server needs a token.';
    throw new MollyError(
      'UNAUTHENTICATED',
      `${why} Send the header "Authorization: Bearer TOKEN". In GraphiQL, put it under Headers.`,
    );
  }
}
