import type { Selection } from '../../database/feed/selection.js';
import type { Document } from '../../documents/document.js';
import type { Shelf } from '../../documents/shelf.js';
import { compareText } from '../../model/change.js';
import { MollyError } from '../../model/errors.js';
import { compileGlob, type Matcher } from '../../model/glob.js';
import type { Leaf } from '../../model/leaf.js';
import { type Address, formatPath } from '../../model/path.js';
import { EVERY_ENVIRONMENT } from '../../model/selector.js';
import { viewAll, viewConfig } from './configs.js';
import { type LazyList, leafProperty, type Property, propertyList, type Run } from './properties.js';
import type { View } from './view.js';
import type { ViewedConfig } from './viewed-config.js';

/** An exact name, a glob, or nothing. As in mollyDB, "any" is nothing too. */
export interface Filter {
  readonly exact: string | undefined;
  readonly glob: Matcher | undefined;
}

export function filterOf(text: string | null | undefined, separator: '.' | '/'): Filter {
  if (text === null || text === undefined || text === 'any') return { exact: undefined, glob: undefined };
  return { exact: text, glob: text.includes('*') ? compileGlob(text, separator) : undefined };
}

const listOf = <T>(item: T | undefined): T[] => (item === undefined ? [] : [item]);

export function findStorages(view: View, { exact, glob }: Filter): Shelf[] {
  if (exact === undefined || glob) return view.storages().filter(({ state }) => glob?.(state.name) ?? true);
  return listOf(view.storage(exact));
}

export function findDocuments(view: View, shelf: Shelf, { exact, glob }: Filter): Document[] {
  if (exact === undefined || glob) return view.documents(shelf).filter(({ name }) => glob?.(name) ?? true);
  return listOf(view.document(shelf.state.name, exact));
}

export function findLeaves(
  view: View,
  document: Document,
  { exact, glob }: Filter,
  among = document.leaves.all,
): readonly Leaf[] {
  if (exact === undefined) return view.leaves(document, among);
  if (glob)
    return view.budget.look(among.length)
      ? view.leaves(
          document,
          among.filter(({ key }) => glob(key)),
        )
      : [];
  const leaf = document.leaves.get(exact);
  return view.leaves(document, leaf && (among === document.leaves.all || among.includes(leaf)) ? [leaf] : []);
}

export interface Search {
  readonly storage: Filter;
  readonly document: Filter;
  readonly key: Filter;
  readonly first: number;
  readonly after: Address | undefined;
}

/** The leaves that come after a page's last property, in the documents from its own on. */
function leavesAfter(view: View, document: Document, after: Address | undefined): readonly Leaf[] {
  const order = after ? compareText(document.storage, after.storage) || compareText(document.name, after.document) : 1;
  if (!after || order !== 0) return order > 0 ? document.leaves.all : [];
  const last = view.mayRead(after) ? document.leaves.get(after.key) : undefined;
  if (!last)
    throw new MollyError(
      'NOT_FOUND',
      `${formatPath(after)} is gone, so the page after it is not known. Start from an earlier one.`,
    );
  view.budget.look(document.leaves.all.length);
  return document.leaves.all.slice(document.leaves.all.indexOf(last) + 1);
}

export function searchProperties(view: View, search: Search): LazyList<Property> {
  const runs: Run[] = [];
  // One more than a reply may hold is enough to have it refused.
  let room = Math.min(search.first, view.keep(({ limits }) => limits).replyValues + 1);
  for (const shelf of findStorages(view, search.storage)) {
    for (const document of findDocuments(view, shelf, search.document)) {
      const leaves = findLeaves(view, document, search.key, leavesAfter(view, document, search.after));
      if (leaves.length >= room) return propertyList(view, [...runs, [document, leaves.slice(0, room)]]);
      if (leaves.length > 0) runs.push([document, leaves]);
      room -= leaves.length;
    }
  }
  return propertyList(view, runs);
}

function configsIn(view: View, storage: string, selection: Selection): ViewedConfig[] {
  const { document, profiles = '' } = selection.selector;
  if (document !== undefined && profiles !== EVERY_ENVIRONMENT)
    return listOf(viewConfig(view, { storage, documents: [document], profiles: [profiles] }));
  const all = view.catalog.configs.of(storage);
  return viewAll(
    view,
    all.filter((one) => selection.hasProfiles(one.profiles) && selection.hasDocument(storage, one.name)),
  );
}

/** The properties whose key or value holds a text, in any letter case. What is hidden matches nothing. */
export function searchText(view: View, text: string, selection: Selection, most: number): Property[] {
  const { hasStorage, hasKey, profiles } = selection.selector;
  const wanted = text.toLowerCase();
  const found: Property[] = [];
  function scan(document: Document, leaves: readonly Leaf[], place?: Address): void {
    for (const leaf of leaves) {
      if (found.length >= most) return;
      const { text: value, sensitive } = document.served(leaf);
      if (!view.budget.look(1 + value.length / 1000)) return;
      const isShown = !sensitive || view.rights.secrets;
      if (!leaf.key.toLowerCase().includes(wanted) && !(isShown && value.toLowerCase().includes(wanted))) continue;
      if (hasKey(leaf.key)) found.push({ ...leafProperty(view, document, leaf), ...place, key: leaf.key });
    }
  }
  for (const shelf of view.storages().filter(({ state }) => hasStorage(state.name))) {
    if (profiles !== undefined) {
      for (const { merged, leaves, config } of configsIn(view, shelf.state.name, selection))
        scan(merged, leaves, config.address(''));
      continue;
    }
    for (const document of view.documents(shelf))
      if (selection.hasDocument(document.storage, document.name)) scan(document, view.leaves(document));
  }
  return found;
}
