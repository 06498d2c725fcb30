import { createSourceEventStream, type ExecutionResult, Kind, visit } from 'graphql';
import type { Rights } from '../../model/rights.js';
import type { Caller } from '../audit.js';
import { type Context, createContext, type Service } from './context.js';
import { LongLists } from './long-lists.js';
import type { Prepared, Variables } from './prepared.js';
import { replyOf } from './replies.js';

/** One event's reply. Every subscriber who is to get the same bytes gets this same object. */
export interface Event {
  readonly json: Buffer;
  /** It was too large to send, and must not be followed by others as if nothing were missing. */
  readonly isLast: boolean;
}

export interface Subscription {
  /** Undefined once it has ended. */
  next(): Promise<Event | undefined>;
  /** It holds a place in its token's quota until this is called. */
  close(): void;
}

/** Answers a result, which has not been concluded, if the subscription is refused. Throws `QuotaError`. */
export type Subscribe = (
  prepared: Prepared,
  variables: Variables,
  caller: Caller,
) => Promise<Subscription | ExecutionResult>;

/** Given as the reason, so that no stack is captured for each subscriber who leaves. */
const CLOSED = 'closed';

const shapingVariables = new WeakMap<Prepared, readonly string[]>();

/** The arguments of the subscription's own field only choose its events. Any other variable shapes their replies. */
function shapeOf(prepared: Prepared, variables: Variables): string {
  let names = shapingVariables.get(prepared);
  if (!names) {
    const { document, operation } = prepared;
    const own = new Set(
      operation.selectionSet.selections.flatMap((one) => (one.kind === Kind.FIELD && one.arguments) || []),
    );
    const found: string[] = [];
    visit(document, {
      VariableDefinition: () => false,
      Argument: (argument) => (own.has(argument) ? false : undefined),
      Variable: ({ name }) => void found.push(name.value),
    });
    names = found;
    shapingVariables.set(prepared, names);
  }
  return names.length === 0
    ? prepared.key
    : JSON.stringify(names.map((name) => ({ is: variables?.[name] }))) + prepared.key;
}

async function execute(prepared: Prepared, variables: Variables, event: unknown, subscriber: Context): Promise<Event> {
  const context = { ...subscriber, longLists: new LongLists() };
  const { budget } = context.view;
  let result = await prepared.run(context, variables, event);
  if (result.errors && !budget.isSpent) {
    context.longLists = new LongLists();
    result = await prepared.interpret(context, variables, event);
  }
  const reply = await replyOf(result, context);
  return { json: typeof reply === 'string' ? Buffer.from(reply) : reply, isLast: budget.isSpent };
}

/** Opens subscriptions for every transport. An event is executed once for all who have its rights and its query. */
export function createSubscriber(service: Service): Subscribe {
  const { schema, quotas, member } = service;
  const { catalog } = member.database;
  let shared = new WeakMap<object, Map<Rights, Map<string, Promise<Event>>>>();
  let generation = catalog.generation;

  /** Fields may read the catalog as well as the event, so nothing is shared from one state of it to the next. */
  function repliesTo(event: object, rights: Rights): Map<string, Promise<Event>> {
    if (generation !== catalog.generation) [shared, generation] = [new WeakMap(), catalog.generation];
    const byRights = shared.get(event) ?? new Map<Rights, Map<string, Promise<Event>>>();
    const replies = byRights.get(rights) ?? new Map<string, Promise<Event>>();
    if (replies.size === 0) shared.set(event, byRights.set(rights, replies));
    return replies;
  }

  return async (prepared, variables, caller) => {
    const release = quotas.openSubscription(caller.session);
    const closing = new AbortController();
    const context = createContext(service, caller, closing.signal);
    const source = await createSourceEventStream({
      schema,
      document: prepared.document,
      operationName: prepared.operation.name?.value,
      contextValue: context,
      variableValues: variables,
    }).catch((error: unknown) => {
      release();
      throw error;
    });
    if (!(Symbol.asyncIterator in source)) {
      release();
      return source;
    }
    const events = source[Symbol.asyncIterator]();
    const shape = shapeOf(prepared, variables);
    let last: Promise<Event> | undefined;
    return {
      async next() {
        if ((await last)?.isLast || closing.signal.aborted) return undefined;
        last = undefined;
        const { done, value } = await events.next();
        if (done) return undefined;
        const replies = typeof value === 'object' && value ? repliesTo(value, context.view.rights) : undefined;
        last = replies?.get(shape) ?? execute(prepared, variables, value, context);
        replies?.set(shape, last);
        return last;
      },
      close() {
        if (closing.signal.aborted) return;
        closing.abort(CLOSED);
        release();
        events.return?.().catch(() => undefined);
      },
    };
  };
}
