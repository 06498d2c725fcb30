import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { json } from 'node:stream/consumers';
import { codeOf, type ErrorCode, MollyError, messageOf } from '../model/errors.js';
import { backoff } from '../tools/backoff.js';

export interface Endpoint {
  readonly url: string;
  readonly token?: string | undefined;
  /** How many seconds the server may be silent in a query or a mutation, in place of the defaults. */
  readonly timeout?: number | undefined;
}

type Extensions = Readonly<Record<string, unknown>>;

/** A refusal that the server itself gave. */
export class ServerError extends MollyError {
  readonly extensions: Extensions;
  /** How long the server asked to be left alone for. */
  readonly retryAfterMs: number;

  constructor(code: ErrorCode, message: string, extensions: Extensions, retryAfterMs: number) {
    super(code, message);
    this.extensions = extensions;
    this.retryAfterMs = retryAfterMs;
  }
}

interface Reply<Data> {
  readonly data?: Data | null;
  readonly errors?: readonly { readonly message: string; readonly extensions?: Extensions }[];
}

export const DEFAULT_URL = 'http://127.0.0.1:9090';
/** Seconds of silence after which a connection is dead. The server pings a subscription every 12. */
const TIMEOUTS = { query: 30, mutation: 120, subscription: 40 } as const;
const LONGEST_BACKOFF_MS = 10_000;
const LONGEST_RETRY_AFTER_MS = 60_000;

type Operation = keyof typeof TIMEOUTS;

/** Ends an exchange when its caller does, or when the server has been silent for too long. */
class Patience {
  readonly #ending = new AbortController();
  readonly #caller: AbortSignal | undefined;
  readonly #timer: NodeJS.Timeout;
  readonly signal = this.#ending.signal;
  /** Set once the time has run out. */
  complaint: string | undefined;

  constructor(operation: Operation, caller: AbortSignal | undefined, seconds: number = TIMEOUTS[operation]) {
    const doubt = operation === 'mutation' ? '. The request may have been carried out' : '';
    this.#timer = setTimeout(() => {
      this.complaint = `it has been silent for ${seconds} s${doubt}`;
      this.end();
    }, seconds * 1000);
    this.#caller = caller;
    if (caller?.aborted) this.end();
    else caller?.addEventListener('abort', this.end);
  }

  async *textOf(response: IncomingMessage): AsyncGenerator<string> {
    this.#timer.refresh();
    for await (const chunk of response.setEncoding('utf8') as AsyncIterable<string>) {
      this.#timer.refresh();
      yield chunk;
    }
  }

  release(): void {
    clearTimeout(this.#timer);
    this.#caller?.removeEventListener('abort', this.end);
  }

  readonly end = (): void => {
    this.release();
    this.#ending.abort();
  };
}

/** How long to wait before trying again, after so many failures in a row. */
export function pauseAfter(error: unknown, failures: number): number {
  return backoff(failures, LONGEST_BACKOFF_MS) + (error instanceof ServerError ? error.retryAfterMs : 0);
}

function addressOf({ url }: Endpoint): URL {
  const address = URL.canParse(url) ? new URL(url) : undefined;
  if (!address || !/^https?:$/.test(address.protocol) || address.username || address.password) {
    throw new MollyError('BAD_INPUT', `The server's URL must be like ${DEFAULT_URL}, with no login in it.`);
  }
  address.pathname = `${address.pathname.replace(/(?:\/graphql)?\/?$/, '')}/graphql`;
  return address;
}

function unreachable(endpoint: Endpoint, error: unknown, { complaint }: Patience): MollyError {
  if (error instanceof MollyError) return error;
  const why = complaint ?? (codeOf(error) === 'ABORT_ERR' ? 'it does not answer' : (codeOf(error) ?? messageOf(error)));
  return new MollyError('UNAVAILABLE', `The server at ${addressOf(endpoint).origin} can't be reached: ${why}.`);
}

/** Not by `fetch`, which in Node.js 20 can lose hold of its signal and then never let go of a stream. */
function post(
  endpoint: Endpoint,
  accept: string,
  query: string,
  variables: object,
  signal: AbortSignal,
): Promise<IncomingMessage> {
  const { token } = endpoint;
  if (token && /[^ -~]/.test(token)) throw new MollyError('BAD_INPUT', 'A token is one line of printable ASCII.');
  const address = addressOf(endpoint);
  const headers = { 'content-type': 'application/json', accept, ...(token && { authorization: `Bearer ${token}` }) };
  return new Promise((resolve, reject) => {
    (address.protocol === 'https:' ? https : http)
      .request(address, { method: 'POST', headers, signal }, resolve)
      .on('error', reject)
      .end(JSON.stringify({ query, variables }));
  });
}

function dataOf<Data>({ data, errors }: Reply<Data>, { headers }: IncomingMessage): Data {
  const [error] = errors ?? [];
  if (!error && data) return data;
  if (!error) throw new MollyError('UNAVAILABLE', 'The reply is not that of a mollydb server.');
  const { message, extensions = {} } = error;
  const code = String(extensions.code ?? 'BAD_INPUT');
  const known = code === 'INTERNAL_SERVER_ERROR' ? 'UNAVAILABLE' : code.startsWith('GRAPHQL_') ? 'BAD_INPUT' : code;
  const retryAfterMs = Math.min(Number(headers['retry-after']) * 1000 || 0, LONGEST_RETRY_AFTER_MS);
  throw new ServerError(known as ErrorCode, message, extensions, retryAfterMs);
}

async function replyOf<Data>(response: IncomingMessage, patience: Patience): Promise<Data> {
  if (response.headers['content-type']?.includes('json'))
    return dataOf(((await json(patience.textOf(response))) ?? {}) as Reply<Data>, response);
  response.destroy();
  throw new Error(`it answered ${response.statusCode}, and not as a mollydb server does`);
}

/** One query or mutation. Throws `MollyError`, with the server's own code where it gave one. */
export async function request<Data>(
  endpoint: Endpoint,
  query: string,
  variables: object = {},
  signal?: AbortSignal,
): Promise<Data> {
  const patience = new Patience(/^\s*mutation\b/.test(query) ? 'mutation' : 'query', signal, endpoint.timeout);
  try {
    return await replyOf<Data>(await post(endpoint, 'application/json', query, variables, patience.signal), patience);
  } catch (error) {
    throw unreachable(endpoint, error, patience);
  } finally {
    patience.release();
  }
}

/** A subscription's events, after one undefined that says that it is open. It ends only by throwing `MollyError`. */
export async function* subscribe<Data>(
  endpoint: Endpoint,
  query: string,
  variables: object,
  signal: AbortSignal,
): AsyncGenerator<Data | undefined> {
  const patience = new Patience('subscription', signal);
  try {
    const response = await post(endpoint, 'text/event-stream', query, variables, patience.signal);
    if (!response.headers['content-type']?.startsWith('text/event-stream')) await replyOf(response, patience);
    yield undefined;
    let pieces: string[] = [];
    for await (const chunk of patience.textOf(response)) {
      pieces.push(chunk);
      if (!chunk.includes('\n')) continue;
      const lines = pieces.join('').split('\n');
      pieces = [lines.pop() ?? ''];
      for (const line of lines)
        if (line.startsWith('data: {')) yield dataOf(JSON.parse(line.slice('data: '.length)) as Reply<Data>, response);
    }
    throw new Error('the subscription was ended');
  } catch (error) {
    throw unreachable(endpoint, error, patience);
  } finally {
    patience.end();
  }
}
