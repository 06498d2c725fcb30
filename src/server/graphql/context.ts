import type { GraphQLResolveInfo, GraphQLSchema } from 'graphql';
import type { Member } from '../../cluster/member.js';
import { MollyError } from '../../model/errors.js';
import type { Log } from '../../tools/log.js';
import type { Quotas } from '../access/quotas.js';
import type { Audit, Caller } from '../audit.js';
import { View } from '../view/view.js';
import { LongLists } from './long-lists.js';

/** What all requests of a server share. */
export interface Service {
  readonly schema: GraphQLSchema;
  readonly member: Member;
  readonly quotas: Quotas;
  readonly audit: Audit;
  readonly log: Log;
}

export interface Context extends Caller {
  readonly service: Service;
  readonly member: Member;
  readonly longLists: LongLists;
  /** A subscription takes a new one for each event. */
  view: View;
  /** Aborted when a subscription is closed. */
  readonly closed: AbortSignal | undefined;
}

/** Resolvers by field. Each declares the arguments that the schema gives it. */
export type Resolvers<Parent> = Readonly<
  Record<string, (parent: Parent, args: never, context: Context, info: GraphQLResolveInfo) => unknown>
>;

/** An argument that may be left out or given as null. */
export type Maybe<T> = T | null | undefined;

export function createContext(service: Service, { socket, session }: Caller, closed?: AbortSignal): Context {
  const { member } = service;
  const view = new View(member.database.catalog, session.rights);
  return { service, member, socket, session, view, longLists: new LongLists(), closed };
}

export function countOf(first: Maybe<number>): number {
  if (typeof first === 'number' && first < 0) throw new MollyError('BAD_INPUT', `"first" can't be negative.`);
  return first ?? Number.POSITIVE_INFINITY;
}
