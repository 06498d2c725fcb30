import { Cursor } from '../../database/feed/feed.js';
import type { Revision } from '../../model/change.js';
import { MollyError } from '../../model/errors.js';
import { View } from '../view/view.js';
import type { Context, Maybe } from './context.js';
import { selectionOf } from './queries.js';

/** An error is the last event, so that it reaches the client the same way over every transport. */
type Event = { readonly revision: Revision } | { readonly error: unknown };

export const revokedError = (): MollyError => new MollyError('UNAUTHENTICATED', 'This token has been removed.');

/** Pulls from the feed only as the client reads, so one that stops reading costs a position and no more. */
export async function subscribeToChanges(
  _root: unknown,
  { path, afterRevision }: { path: Maybe<string>; afterRevision: Maybe<number> },
  context: Context,
): Promise<AsyncIterableIterator<Event>> {
  const { database } = context.member;
  const { session, closed } = context;
  const after = afterRevision ?? database.head.revision;
  const cursor = new Cursor(database.feed, selectionOf(path, context), after);
  await database.checkKept(after);

  const endings = closed ? [session.revoked, closed] : [session.revoked];
  let isOver = false;
  const interrupt = (): void => cursor.close();
  function end(): IteratorReturnResult<undefined> {
    isOver = true;
    cursor.close();
    for (const signal of endings) signal.removeEventListener('abort', interrupt);
    return { done: true, value: undefined };
  }
  for (const signal of endings) signal.addEventListener('abort', interrupt);
  closed?.addEventListener('abort', end);
  if (endings.some(({ aborted }) => aborted)) cursor.close();

  async function nextRevision(): Promise<Revision | undefined> {
    for (;;) {
      const found = await cursor.next();
      if (session.revoked.aborted) throw revokedError();
      context.view = new View(database.catalog, session.rights);
      const revision = found && context.view.revision(found);
      if (revision || !found) return revision;
    }
  }

  const events: AsyncIterableIterator<Event> = {
    [Symbol.asyncIterator]: () => events,
    async next() {
      // An event that was too large to send must not be followed by others, as if nothing were missing.
      if (isOver || context.view.budget.isSpent) return end();
      try {
        const revision = await nextRevision();
        return revision ? { done: false, value: { revision } } : end();
      } catch (error) {
        end();
        return { done: false, value: { error } };
      }
    },
    return: async () => end(),
  };
  return events;
}

export function resolveEvent(event: Event): Revision {
  if ('error' in event) throw event.error;
  return event.revision;
}
