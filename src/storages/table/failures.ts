import { DrizzleQueryError } from 'drizzle-orm';
import { codeOf, type ErrorCode, MollyError, messageOf } from '../../model/errors.js';
import type { Site } from '../remote/site.js';

/** By SQLSTATE, or by its class: the first two characters. */
type Meanings = Readonly<Record<string, readonly [ErrorCode, string]>>;

const ALWAYS: Meanings = {
  '3D000': ['NOT_FOUND', 'There is no such database'],
  '3F000': ['NOT_FOUND', 'There is no such schema'],
  '42P01': ['NOT_FOUND', 'There is no such table. Create it with (name text PRIMARY KEY, content text NOT NULL)'],
  '42703': ['BAD_INPUT', 'The table needs the text columns "name" and "content"'],
};

const RACED = ['CONFLICT', 'Another writer got in first. Nothing was written. Try again'] as const;
const UNWRITABLE = ['READ_ONLY', 'The table takes no write from this login'] as const;
const REFUSED = ['BAD_INPUT', 'The table refused the write'] as const;

const WHEN_WRITING: Meanings = {
  '23505': RACED,
  '40': RACED,
  '25006': UNWRITABLE,
  '42501': UNWRITABLE,
  '42809': UNWRITABLE,
  '55000': UNWRITABLE,
  '0A': UNWRITABLE,
  '22': REFUSED,
  '23': REFUSED,
  P0: REFUSED,
};

export function explain(site: Site, thrown: unknown, isWriting: boolean): MollyError {
  // Drizzle's own message lists the statement's parameters, which are a file's text.
  const error = thrown instanceof DrizzleQueryError ? thrown.cause : thrown;
  if (error instanceof MollyError) return error;
  const state = codeOf(error) ?? '';
  const meanings = isWriting ? { ...ALWAYS, ...WHEN_WRITING } : ALWAYS;
  const meaning = meanings[state] ?? meanings[state.slice(0, 2)];
  // A complaint about data may quote it.
  const said = state.startsWith('22') ? `SQLSTATE ${state}` : messageOf(error);
  if (meaning) return new MollyError(meaning[0], `${meaning[1]} (${said}).`);
  return site.unavailable(state.startsWith('28') ? `it refused the login (${said})` : said);
}
