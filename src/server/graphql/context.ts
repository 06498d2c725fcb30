import type { Member } from '../../cluster/member.js';
import { MollyError } from '../../model/errors.js';
import type { Session } from '../access/tokens.js';
import { View } from '../view/view.js';

export interface Context {
  readonly member: Member;
  readonly session: Session;
  /** A subscription takes a new one for each event. */
  view: View;
  /** Aborted when the client of a streamed reply has gone. */
  readonly closed: AbortSignal | undefined;
}

/** Resolvers by field. Each declares the arguments that the schema gives it. */
export type Resolvers<Parent> = Readonly<Record<string, (parent: Parent, args: never, context: Context) => unknown>>;

/** An argument that may be left out or given as null. */
export type Maybe<T> = T | null | undefined;

export function createContext(member: Member, session: Session, closed?: AbortSignal): Context {
  return { member, session, view: new View(member.database.catalog, session.rights), closed };
}

export function countOf(first: Maybe<number>): number {
  if (typeof first === 'number' && first < 0) throw new MollyError('BAD_INPUT', `"first" can't be negative.`);
  return first ?? Number.POSITIVE_INFINITY;
}
