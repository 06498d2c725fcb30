import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { json } from 'node:stream/consumers';
import { codeOf, type ErrorCode, MollyError, messageOf } from '../model/errors.js';

export interface Endpoint {
  readonly url: string;
  readonly token?: string | undefined;
}

interface Reply<Data> {
  readonly data?: Data | null;
  readonly errors?: readonly { readonly message: string; readonly extensions?: { readonly code?: string } }[];
}

export const DEFAULT_URL = 'http://127.0.0.1:9090';
/** The server pings every 12 s, so a stream that has been silent this long is dead. */
const LONGEST_SILENCE_MS = 40_000;

function addressOf({ url }: Endpoint): URL {
  const address = URL.canParse(url) ? new URL(url) : undefined;
  if (!address || !/^https?:$/.test(address.protocol) || address.username || address.password) {
    throw new MollyError('BAD_INPUT', `The server's URL must be like ${DEFAULT_URL}, with no login in it.`);
  }
  address.pathname = `${address.pathname.replace(/(?:\/graphql)?\/?$/, '')}/graphql`;
  return address;
}

function unreachable(endpoint: Endpoint, error: unknown): MollyError {
  if (error instanceof MollyError) return error;
  const why = codeOf(error) === 'ABORT_ERR' ? 'it does not answer' : (codeOf(error) ?? messageOf(error));
  return new MollyError('UNAVAILABLE', `The server at ${addressOf(endpoint).origin} can't be reached: ${why}.`);
}

/** Not by `fetch`, which in Node.js 20 can lose hold of its signal and then never let go of a stream. */
function post(
  endpoint: Endpoint,
  accept: string,
  query: string,
  variables: object,
  signal?: AbortSignal,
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

function dataOf<Data>({ data, errors }: Reply<Data>): Data {
  const [error] = errors ?? [];
  if (!error && data) return data;
  const code = error?.extensions?.code ?? 'BAD_INPUT';
  const known =
    !error || code === 'INTERNAL_SERVER_ERROR' ? 'UNAVAILABLE' : code.startsWith('GRAPHQL_') ? 'BAD_INPUT' : code;
  throw new MollyError(known as ErrorCode, error?.message ?? 'The reply is not that of a mollydb server.');
}

async function replyOf<Data>(response: IncomingMessage): Promise<Reply<Data>> {
  if (response.headers['content-type']?.includes('json')) return ((await json(response)) ?? {}) as Reply<Data>;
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
  try {
    return dataOf(await replyOf<Data>(await post(endpoint, 'application/json', query, variables, signal)));
  } catch (error) {
    throw unreachable(endpoint, error);
  }
}

/** A subscription's events, after one undefined that says that it is open. It ends only by throwing `MollyError`. */
export async function* subscribe<Data>(
  endpoint: Endpoint,
  query: string,
  variables: object,
  signal: AbortSignal,
): AsyncGenerator<Data | undefined> {
  const ending = new AbortController();
  const end = (): void => ending.abort();
  const silence = setTimeout(end, LONGEST_SILENCE_MS);
  signal.addEventListener('abort', end);
  try {
    const response = await post(endpoint, 'text/event-stream', query, variables, ending.signal);
    if (!response.headers['content-type']?.startsWith('text/event-stream')) dataOf(await replyOf(response));
    yield undefined;
    let pieces: string[] = [];
    for await (const chunk of response.setEncoding('utf8') as AsyncIterable<string>) {
      silence.refresh();
      pieces.push(chunk);
      if (!chunk.includes('\n')) continue;
      const lines = pieces.join('').split('\n');
      pieces = [lines.pop() ?? ''];
      for (const line of lines)
        if (line.startsWith('data: {')) yield dataOf(JSON.parse(line.slice('data: '.length)) as Reply<Data>);
    }
    throw new Error('the subscription was ended');
  } catch (error) {
    throw unreachable(endpoint, error);
  } finally {
    clearTimeout(silence);
    signal.removeEventListener('abort', end);
    end();
  }
}
