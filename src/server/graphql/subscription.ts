import { Cursor } from '../../database/feed/feed.js';
import { history } from '../../database/feed/past.js';
import type { Selection } from '../../database/feed/selection.js';
import { diff } from '../../documents/diff.js';
import type { Revision } from '../../model/change.js';
import { MollyError } from '../../model/errors.js';
import { type Address, documentPath, joinProfiles, SCHEME } from '../../model/path.js';
import type { Rights } from '../../model/rights.js';
import { isConfigStale, viewConfig } from '../view/configs.js';
import { checkMayFollow, hiddenPastError } from '../view/past.js';
import type { View } from '../view/view.js';
import type { ViewedConfig } from '../view/viewed-config.js';
import { type ConfigArgs, requestOf } from './configs.js';
import type { Context, Maybe } from './context.js';
import { configNamedBy, selectionOf } from './queries.js';
import { type Source, streamOf, watching } from './streams.js';

/** A token that follows an application must not go on as if nothing had changed. */
function checkNothingIsHidden(view: View, { documents }: Revision): void {
  for (const entry of documents) {
    const { storage, document, profiles, layers, changes } = entry;
    const { read } = view.rights;
    if (!layers || !read.reaches(storage, document) || read.namesConfigOf(storage, document)) continue;
    if (changes.some(({ key }) => !view.mayReadPast(entry, key)))
      throw hiddenPastError(documentPath(storage, document, profiles));
  }
}

function notKeptError({ storage, document, profiles }: Omit<Address, 'key'>): MollyError {
  const message = `${documentPath(storage, document, profiles)} is no environment, so its past is not kept. Read it, and go on from there.`;
  return new MollyError('COMPACTED', message);
}

/** Answers how to stop. */
function join(listeners: Set<() => void>, wake: () => void): () => void {
  listeners.add(wake);
  return () => void listeners.delete(wake);
}

function fromFeed(cursor: Cursor, first: View): Source<Revision> {
  const config = configNamedBy(cursor.selection);
  let admitted: Rights | undefined;
  function admit(view: View): void {
    if (config && view.rights !== admitted) checkMayFollow(view, config);
    admitted = view.rights;
  }
  admit(first);
  return {
    async next(look) {
      for (;;) {
        const found = await cursor.next();
        if (!found) return undefined;
        const view = look();
        admit(view);
        checkNothingIsHidden(view, found);
        const revision = view.revision(found);
        if (!revision) continue;
        // What follows would be the deletion of every key, though the config can still be read.
        if (config && cursor.selection.isOutlived(config.storage, config.document)) throw notKeptError(config);
        return revision;
      }
    },
    close: () => cursor.close(),
  };
}

/** A config that is not kept has no history, so its changes are worked out as they come. */
async function fromWatching(
  { storage, document, profiles = '' }: Address,
  selection: Selection,
  after: number,
  context: Context,
): Promise<Source<Revision>> {
  const { database } = context.member;
  const request = { storage, documents: [document], profiles: [profiles] };
  let last = viewConfig(context.view, request);
  const earlier = history(database, selectionOf(SCHEME + storage, context), database.head.revision);
  const newest = after < database.head.revision ? (await earlier.next()).value?.number : undefined;
  if (newest !== undefined && newest > after) throw notKeptError({ storage, document, profiles });
  return watching(
    (wake) => database.watchers.watch(storage, document, profiles, wake),
    (view) => {
      const [was, is] = [last, viewConfig(view, request)];
      if (is?.config.isBroken && was && !was.config.isBroken) return undefined;
      last = is;
      const changes = diff(was?.merged, is?.merged).flatMap(({ key, segments, before, after }) => {
        const [isBefore, isAfter] = [was, is].map((side) => side?.at(key)[0]?.key === key);
        if (!selection.selector.hasKey(key) || (!isBefore && !isAfter)) return [];
        const shown = isBefore && before ? view.reveal(before, before.sensitive || after?.sensitive) : undefined;
        return [{ key, segments, before: shown, after: isAfter && after ? view.reveal(after) : undefined }];
      });
      const number = database.head.revision;
      const { time = Date.now(), author, message } = database.feed.recent(number) ?? {};
      const documents = [{ storage, document, profiles, changes }];
      return changes.length > 0 ? { number, time, author, message, documents } : undefined;
    },
  );
}

export async function subscribeToChanges(
  _root: unknown,
  { path, afterRevision }: { path: Maybe<string>; afterRevision: Maybe<number> },
  context: Context,
): Promise<AsyncIterableIterator<unknown>> {
  const { database } = context.member;
  const after = afterRevision ?? database.head.revision;
  const selection = selectionOf(path, context);
  await database.checkKept(after, selection.selector.profiles !== undefined);
  const config = configNamedBy(selection);
  if (config && !database.catalog.configs.isKept(config.storage, config.document, config.profiles ?? ''))
    return streamOf(await fromWatching(config, selection, after, context), context);
  return streamOf(fromFeed(new Cursor(database.feed, selection, after), context.view), context);
}

/** Subscribers who see a config alike get the same object, so its reply is made once. */
export function subscribeToConfig(_root: unknown, args: ConfigArgs, context: Context): AsyncIterableIterator<unknown> {
  const request = requestOf(args);
  const { watchers } = context.member.database;
  // A refusal comes as the subscription's own error, before any event.
  viewConfig(context.view, request);
  let last: string | undefined;
  const source = watching<ViewedConfig | null>(
    (wake) => {
      const stopWatching = watchers.watch(args.storage, args.document, joinProfiles(request.profiles), wake);
      const leave = join(context.session.watchers, wake);
      return () => {
        stopWatching();
        leave();
      };
    },
    (view) => {
      const viewed = viewConfig(view, request);
      const state = viewed ? `${viewed.version}${isConfigStale(view, viewed)}${viewed.config.isBroken}` : '';
      if (state === last) return undefined;
      last = state;
      return viewed ?? null;
    },
  );
  return streamOf(source, context);
}

export function subscribeToActivity(_root: unknown, _args: unknown, context: Context): AsyncIterableIterator<unknown> {
  const { ofEverything } = context.member.database.watchers;
  const source = watching(
    (wake) => join(ofEverything, wake),
    (view) => view.catalog.revision,
  );
  return streamOf(source, context);
}
