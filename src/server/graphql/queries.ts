import { allProblems } from '../../catalog/problems.js';
import { history } from '../../database/feed/past.js';
import { Selection } from '../../database/feed/selection.js';
import type { Shelf } from '../../documents/shelf.js';
import { mergeKey } from '../../formats/merge.js';
import type { Revision } from '../../model/change.js';
import { type Address, parsePath } from '../../model/path.js';
import type { Problem } from '../../model/problem.js';
import { EVERY_ENVIRONMENT, EVERYTHING, parseSelector } from '../../model/selector.js';
import { compare } from '../view/compare.js';
import { checkMayFollow, findPastProperty } from '../view/past.js';
import { findProperty } from '../view/properties.js';
import { filterOf, findStorages, searchProperties, searchText } from '../view/search.js';
import type { View } from '../view/view.js';
import { type Context, countOf, type Maybe, type Resolvers } from './context.js';

/** The selection of a `path` argument, narrowed to the documents that the token may reach. */
export function selectionOf(path: Maybe<string>, { member, session }: Context): Selection {
  const selector = typeof path === 'string' ? parseSelector(path) : EVERYTHING;
  const hasStorage = (storage: string): boolean => selector.hasStorage(storage) && session.rights.read.reaches(storage);
  return new Selection({ ...selector, hasStorage }, member.database.catalog);
}

/** The one config that a selection names, if it does. */
export function configNamedBy({ selector: { storage, document, profiles, key = '' } }: Selection): Address | undefined {
  const isOne = storage !== undefined && document !== undefined && profiles !== undefined;
  return isOne && profiles !== EVERY_ENVIRONMENT ? { storage, document, profiles, key } : undefined;
}

export function problemsOf(view: View, shelf: Shelf): Problem[] {
  return view.budget.look(shelf.files.size * 4) ? view.problems(allProblems(view.catalog, shelf)) : [];
}

/** For an admin, adds the server's own problems. Those that are in no storage have an empty name for it. */
function withServerProblems(
  problems: Problem[],
  storage: Maybe<string>,
  { member, view }: Context,
): Problem[] | Promise<Problem[]> {
  if (!view.rights.grant.admin || !view.budget.readJournal()) return problems;
  const { exact, glob } = filterOf(storage, '/');
  const isWanted = (problem: Problem): boolean =>
    glob?.(problem.storage) ?? (exact ?? problem.storage) === problem.storage;
  return member.problems().then((own) => [...problems, ...own.filter(isWanted)]);
}

/** A config spells `a[0]` as `a.0`. */
function addressAt(path: string): Address {
  const address = parsePath(path);
  return address.profiles === undefined ? address : { ...address, key: mergeKey(address.key) };
}

function storageList(_root: unknown, { name }: { name: Maybe<string> }, { view }: Context): Shelf[] {
  return findStorages(view, filterOf(name, '/'));
}

interface PropertiesArgs {
  readonly storage: Maybe<string>;
  readonly document: Maybe<string>;
  readonly property: Maybe<string>;
  readonly first: Maybe<number>;
  readonly after: Maybe<string>;
}

interface HistoryArgs {
  readonly path: Maybe<string>;
  readonly first: Maybe<number>;
  readonly before: Maybe<number>;
}

interface CompareArgs {
  readonly from: string;
  readonly to: string;
  readonly fromRevision: Maybe<number>;
  readonly toRevision: Maybe<number>;
}

async function readHistory(
  _root: unknown,
  { path, first, before }: HistoryArgs,
  context: Context,
): Promise<Revision[]> {
  const { view, member } = context;
  const most = countOf(first ?? 50);
  const selection = selectionOf(path, context);
  const config = configNamedBy(selection);
  if (config) checkMayFollow(view, config);
  const upTo = Math.min(member.database.head.revision, (before ?? Number.POSITIVE_INFINITY) - 1);
  const revisions: Revision[] = [];
  if (most === 0 || !view.budget.readJournal()) return revisions;
  for await (const found of history(member.database, selection, upTo)) {
    const revision = view.revision(found);
    if (!revision) continue;
    const size = revision.documents.reduce((sum, { changes }) => sum + changes.length, 0);
    if (revisions.push(revision) === most || !view.budget.look(size * 2)) break;
  }
  return revisions;
}

export const Query: Resolvers<unknown> = {
  storageList,
  storagesList: storageList,
  properties: (_root, args: PropertiesArgs, { view }) =>
    searchProperties(view, {
      storage: filterOf(args.storage, '/'),
      document: filterOf(args.document, '/'),
      key: filterOf(args.property, '.'),
      first: countOf(args.first),
      after: args.after ? parsePath(args.after) : undefined,
    }),
  property(_root, { path, atRevision }: { path: Maybe<string>; atRevision: Maybe<number> }, { view, member }) {
    if (!path) return null;
    const address = addressAt(path);
    return typeof atRevision === 'number'
      ? findPastProperty(view, member.database, address, atRevision)
      : findProperty(view, address);
  },
  revision: (_root, _args, { view }) => view.catalog.revision,
  problems(_root, { storage }: { storage: Maybe<string> }, context) {
    const { view } = context;
    const problems = findStorages(view, filterOf(storage, '/')).flatMap((shelf) => problemsOf(view, shelf));
    return withServerProblems(problems, storage, context);
  },
  history: readHistory,
  compare: (_root, { from, to, fromRevision, toRevision }: CompareArgs, { view, member }) =>
    compare(
      view,
      member.database,
      { address: addressAt(from), revision: fromRevision ?? undefined },
      { address: addressAt(to), revision: toRevision ?? undefined },
    ),
  search: (_root, { text, path, first }: { text: string; path: Maybe<string>; first: Maybe<number> }, context) =>
    searchText(context.view, text, selectionOf(path, context), countOf(first ?? 100)),
  viewer: (_root, _args, { view: { rights } }) => ({
    name: rights.grant.name,
    admin: rights.grant.admin,
    secrets: rights.secrets,
  }),
};
