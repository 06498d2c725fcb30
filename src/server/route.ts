import type { IncomingMessage, ServerResponse } from 'node:http';
import { type ErrorCode, MollyError } from '../model/errors.js';
import { QuotaError } from './access/quotas.js';
import type { Session } from './access/tokens.js';

export interface OpenExchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  /** The URL's path, still percent-encoded. */
  readonly path: string;
  readonly body: Buffer;
}

export interface Exchange extends OpenExchange {
  readonly session: Session;
}

/** A route needs a token unless it says that it is open. */
export type Route = {
  /** Labels its request times. */
  readonly name: string;
  /** Left out, it takes any. */
  readonly methods?: readonly string[];
  /** Whether it answers while the storages are still loading. */
  readonly early?: boolean;
  matches(path: string, request: IncomingMessage): boolean;
} & (
  | { readonly open: true; handle(exchange: OpenExchange): void | Promise<void> }
  | { readonly open?: undefined; handle(exchange: Exchange): void | Promise<void> }
);

export const READING: readonly string[] = ['GET', 'HEAD'];

const STATUSES: Readonly<Record<ErrorCode, number>> = {
  BAD_INPUT: 400,
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  READ_ONLY: 403,
  NOT_FOUND: 404,
  ALREADY_EXISTS: 409,
  CONFLICT: 409,
  COMPACTED: 410,
  LIMIT_EXCEEDED: 413,
  INVALID_DOCUMENT: 422,
  UNAVAILABLE: 503,
};

/** A refusal whose HTTP status is not the usual one for its code. */
export class HttpError extends MollyError {
  readonly status: number;

  constructor(status: number, code: ErrorCode, message: string) {
    super(code, message);
    this.status = status;
  }
}

export function statusOf(error: MollyError): number {
  if (error instanceof QuotaError) return 429;
  return error instanceof HttpError ? error.status : STATUSES[error.code];
}

export function sendText(response: ServerResponse, status: number, type: string, text: string | Buffer): void {
  const headers = {
    'content-type': type,
    'content-length': Buffer.byteLength(text),
    'x-content-type-options': 'nosniff',
  };
  response.writeHead(status, headers).end(text);
}

/** Every route's errors have GraphQL's shape. */
export function sendError(response: ServerResponse, status: number, code: string, message: string): void {
  sendText(
    response,
    status,
    'application/json; charset=utf-8',
    JSON.stringify({ errors: [{ message, extensions: { code } }] }),
  );
}
