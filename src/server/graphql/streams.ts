import { MollyError } from '../../model/errors.js';
import type { Session } from '../access/tokens.js';
import { View } from '../view/view.js';
import type { Context } from './context.js';

/** An error is the last event, so that it reaches the client the same way over every transport. */
class Failure {
  readonly error: unknown;

  constructor(error: unknown) {
    this.error = error;
  }
}

/** Where a subscription's events come from. */
export interface Source<T> {
  /** Waits for the next, and answers undefined once it is closed. `look` gives a new view for an event. */
  next(look: () => View): Promise<T | undefined>;
  close(): void;
}

export const revokedError = (): MollyError => new MollyError('UNAUTHENTICATED', 'This token has been removed.');

/** One listener a token, since adding one to a signal takes longer the more it has. */
const openSources = new WeakMap<Session, Set<Source<unknown>>>();

function sourcesOf(session: Session): Set<Source<unknown>> {
  let sources = openSources.get(session);
  if (!sources) {
    sources = new Set();
    openSources.set(session, sources);
    session.revoked.addEventListener('abort', () => {
      for (const source of sourcesOf(session)) source.close();
    });
  }
  return sources;
}

/** Pulls from the source only as the client reads, so one that stops reading costs a position and no more. */
export function streamOf<T>(source: Source<T>, context: Context): AsyncIterableIterator<T | Failure> {
  const { session, member, closed } = context;
  let isOver = false;
  function end(): IteratorReturnResult<undefined> {
    isOver = true;
    source.close();
    sourcesOf(session).delete(source);
    return { done: true, value: undefined };
  }
  function look(): View {
    if (session.revoked.aborted) throw revokedError();
    context.view = new View(member.database.catalog, session.rights);
    return context.view;
  }
  sourcesOf(session).add(source);
  if (session.revoked.aborted) source.close();
  if (closed?.aborted) end();
  closed?.addEventListener('abort', end);

  const events: AsyncIterableIterator<T | Failure> = {
    [Symbol.asyncIterator]: () => events,
    async next() {
      if (isOver) return end();
      try {
        const value = await source.next(look);
        if (session.revoked.aborted) throw revokedError();
        return value === undefined ? end() : { done: false, value };
      } catch (error) {
        end();
        return { done: false, value: new Failure(error) };
      }
    },
    return: async () => end(),
  };
  return events;
}

export function resolveEvent(event: unknown): unknown {
  if (event instanceof Failure) throw event.error;
  return event;
}

/**
 * A source that looks again each time that it is woken, and at first. Wakings that come while the client is slow
 * count as one. `listen` answers how to stop.
 */
export function watching<T>(listen: (wake: () => void) => () => void, read: (view: View) => T | undefined): Source<T> {
  let [isDue, isClosed] = [true, false];
  let resume: (() => void) | undefined;
  const stop = listen(() => {
    isDue = true;
    resume?.();
  });
  return {
    async next(look) {
      while (!isClosed) {
        if (isDue) {
          isDue = false;
          const event = read(look());
          if (event !== undefined) return event;
        }
        await new Promise<void>((resolve) => {
          resume = resolve;
        });
      }
      return undefined;
    },
    close() {
      isClosed = true;
      stop();
      resume?.();
    },
  };
}
