import { type ErrorCode, messageOf } from '../../src/model/errors.js';
import { needsToken, token } from '../state/token.js';
import type { Problem } from './generated.js';
import type { Operation } from './operation.js';

/** Beside the console's folder, wherever a proxy has put that. */
const ENDPOINT = new URL('../graphql', location.href);

/** `NO_ANSWER` is the console's own code, for a request that got no reply from mollydb. */
type Code = ErrorCode | 'NO_ANSWER' | 'UNEXPECTED';

export class Refusal extends Error {
  readonly code: Code;
  /** What a refused write would have broken. */
  readonly problems: readonly Problem[];

  constructor(code: Code, message: string, problems: readonly Problem[] = []) {
    super(message);
    this.code = code;
    this.problems = problems;
  }
}

export const refusalOf = (error: unknown): Refusal =>
  error instanceof Refusal ? error : new Refusal('UNEXPECTED', messageOf(error));

interface Reply<Result> {
  readonly data?: Result;
  readonly errors?: readonly { message: string; extensions?: { code?: Code; problems?: Problem[] } }[];
}

interface Sending {
  readonly signal?: AbortSignal;
  readonly accept?: string;
  readonly as?: string;
}

export function post(body: object, { signal, accept, as = token.value }: Sending): Promise<Response> {
  return fetch(ENDPOINT, {
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      accept: accept ?? 'application/json',
      ...(as && { authorization: `Bearer ${as}` }),
    },
    body: JSON.stringify(body),
    signal,
  });
}

/** Throws a `Refusal` on any error, so that part of a reply is never shown as the whole. */
export async function request<Result, Variables>(
  operation: Operation<Result, Variables>,
  variables: NoInfer<Variables>,
  sending: Sending = {},
): Promise<Result> {
  const reply: Reply<Result> = await post({ query: operation.text, variables }, sending)
    .then((response) => response.json())
    .catch(() => ({}));
  const [error] = reply.errors ?? [];
  if (error?.extensions?.code === 'UNAUTHENTICATED') needsToken.set(true);
  if (error) throw new Refusal(error.extensions?.code ?? 'UNEXPECTED', error.message, error.extensions?.problems);
  if (!reply.data) throw new Refusal('NO_ANSWER', 'The server did not answer.');
  return reply.data;
}
