import type { Problem } from './problem.js';

export type ErrorCode =
  | 'BAD_INPUT'
  | 'NOT_FOUND'
  | 'ALREADY_EXISTS'
  | 'CONFLICT'
  | 'INVALID_DOCUMENT'
  | 'READ_ONLY'
  | 'COMPACTED'
  | 'LIMIT_EXCEEDED'
  | 'UNAUTHENTICATED'
  | 'FORBIDDEN'
  | 'UNAVAILABLE';

/** A refusal meant for the caller. Its message is shown as it is, so it never holds a value or a credential. */
export class MollyError extends Error {
  readonly code: ErrorCode;
  /** What a refused write would have broken, of what its token may see. */
  readonly problems: readonly Problem[] | undefined;

  constructor(code: ErrorCode, message: string, problems?: readonly Problem[]) {
    super(message);
    this.name = 'MollyError';
    this.code = code;
    this.problems = problems;
  }
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** An error's message with a full stop, so that another sentence can follow it. */
export function sentenceOf(error: unknown): string {
  return messageOf(error).replace(/\.?$/, '.');
}

/** The `code` of a system or library error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'string' ? code : undefined;
}
