import { type ExecutionResult, GraphQLError } from 'graphql';
import { MollyError } from '../../model/errors.js';
import type { Log } from '../../tools/log.js';
import type { Context } from './context.js';

/** Our refusals keep their words and gain their code. Anything unexpected is logged, and shown as no more than that. */
export function presentError(error: unknown, log: Log): GraphQLError {
  const located = error instanceof GraphQLError ? error : undefined;
  let cause = error;
  while (cause instanceof GraphQLError && cause.originalError) cause = cause.originalError;
  if (located && cause instanceof GraphQLError) return located;
  const place = { nodes: located?.nodes, path: located?.path };
  if (cause instanceof MollyError) {
    const { code, message, problems } = cause;
    return new GraphQLError(message, { ...place, extensions: problems?.length ? { code, problems } : { code } });
  }
  log.error({ err: cause }, 'a request failed');
  return new GraphQLError('Unexpected error.', { ...place, extensions: { code: 'INTERNAL_SERVER_ERROR' } });
}

/** What goes to the client, by whichever path it was executed. */
export function presentResult(result: ExecutionResult, { view: { budget } }: Context, log: Log): ExecutionResult {
  if (budget.isSpent) return { errors: [presentError(budget.refusal(), log)], data: null };
  if (!result.errors) return result;
  const errors = result.errors.map((error) => presentError(error, log));
  return result.data === undefined ? { errors } : { errors, data: result.data };
}
