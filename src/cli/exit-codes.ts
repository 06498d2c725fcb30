import type { ErrorCode } from '../model/errors.js';

export const USAGE = 2;

const CODES: Readonly<Record<ErrorCode, number>> = {
  INVALID_DOCUMENT: 1,
  LIMIT_EXCEEDED: 1,
  BAD_INPUT: USAGE,
  NOT_FOUND: 3,
  COMPACTED: 3,
  CONFLICT: 4,
  ALREADY_EXISTS: 4,
  UNAUTHENTICATED: 5,
  FORBIDDEN: 5,
  READ_ONLY: 5,
  UNAVAILABLE: 6,
};

/** A later server may have codes that this version does not know. */
export const exitCodeOf = (code: ErrorCode): number => CODES[code] ?? 1;

export const EXIT_CODE_HELP = `
Exit codes:
  0  done
  1  a file or a value is not valid or is over a limit, or instances lack it
  2  the command or its input is malformed
  3  not found, or no longer kept
  4  a conflict, or the name is taken
  5  not allowed
  6  the server, the journal or a storage can't be reached`;
