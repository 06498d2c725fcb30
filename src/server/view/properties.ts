import type { Database } from '../../database/database.js';
import { entriesAt, type PastEntry } from '../../database/feed/past.js';
import type { Document } from '../../documents/document.js';
import type { Served } from '../../model/change.js';
import type { Leaf } from '../../model/leaf.js';
import { type Address, formatPath } from '../../model/path.js';
import { nest, type Tree, treeToValue } from '../../model/tree.js';
import { NULL, stringValue } from '../../model/value.js';
import type { View } from './view.js';

/** A leaf or a branch, as a token may see it. One from the past has no `leaves`. */
export interface Property extends Address {
  readonly served: Served;
  /** The document that resolved it, and the leaves that it is made of. */
  readonly resolver: Document | undefined;
  readonly leaves: readonly Leaf[];
}

/** A list that can be counted before its items are made. */
export interface LazyList<T> extends Iterable<T> {
  readonly length: number;
}

/** Some leaves of one document. */
export type Run = readonly [document: Document, leaves: readonly Leaf[]];

export function propertyList(view: View, runs: readonly Run[]): LazyList<Property> {
  return {
    length: runs.reduce((sum, [, leaves]) => sum + leaves.length, 0),
    *[Symbol.iterator]() {
      for (const [document, leaves] of runs) for (const leaf of leaves) yield leafProperty(view, document, leaf);
    },
  };
}

export function leafProperty(view: View, document: Document, leaf: Leaf): Property {
  const served = view.reveal(document.served(leaf));
  return {
    storage: document.storage,
    document: document.name,
    key: leaf.key,
    served,
    resolver: document,
    leaves: [leaf],
  };
}

function entriesOf(view: View, document: Document, leaves: readonly Leaf[]): PastEntry[] {
  return leaves.map((leaf) => ({ place: leaf, value: view.reveal(document.served(leaf)) }));
}

/** False when the entries' text is more than the reply may hold. */
function affordText(view: View, entries: readonly PastEntry[]): boolean {
  return view.budget.spendText(entries.reduce((sum, { value }) => sum + value.text.length, 0));
}

/** What `present` makes of the nested leaves, or `nothing` if the reply may not hold them. */
export function fromTree<T>(
  view: View,
  [document, leaves]: Run,
  present: (tree: Tree) => T,
  nothing: T,
): T | Promise<T> {
  function build(): T {
    const entries = entriesOf(view, document, leaves);
    return affordText(view, entries) ? present(nest(entries)) : nothing;
  }
  return view.budget.buy(leaves.length, build, nothing);
}

/** Its sensitive leaves are hidden one by one, so the rest of it can be read. */
function branchValue(view: View, entries: readonly PastEntry[], key: string): Served {
  const value = affordText(view, entries) ? treeToValue(nest(entries, key)) : NULL;
  const hasReferences = !view.budget.isSpent && entries.some(({ value }) => value.raw !== value.text);
  const written = entries.map(({ place, value }) => ({
    place,
    value: value.raw === value.text ? value : stringValue(value.raw),
  }));
  return {
    ...value,
    raw: hasReferences ? treeToValue(nest(written, key)).text : value.text,
    resolved: entries.every(({ value }) => value.resolved),
    sensitive: entries.some(({ value }) => value.sensitive),
  };
}

export function findProperty(
  view: View,
  { storage, document: name, key }: Address,
): Property | undefined | Promise<Property | undefined> {
  const document = view.catalog.document(storage, name);
  if (!document) return undefined;
  const leaf = document.leaves.get(key);
  if (leaf) return view.mayRead(document.address(key)) ? leafProperty(view, document, leaf) : undefined;
  const leaves = view.leaves(document, document.leaves.under(key) ?? []);
  if (leaves.length === 0) return undefined;
  const build = (): Property => ({
    ...document.address(key),
    served: branchValue(view, entriesOf(view, document, leaves), key),
    resolver: document,
    leaves,
  });
  return view.budget.buy(leaves.length, build, undefined);
}

export async function findPastProperty(
  view: View,
  database: Database,
  asked: Address,
  revision: number,
): Promise<Property | undefined> {
  if (!view.rights.read.reaches(asked.storage) || !view.budget.readJournal()) return undefined;
  const { document, entries: all } = await entriesAt(database, asked, revision);
  const entries = all.flatMap(({ place, value }) => {
    const address = { ...asked, document, key: place.key };
    return view.mayRead(address)
      ? [{ place, value: view.reveal(value, value.sensitive || view.isSensitiveNow(address)) }]
      : [];
  });
  const [first] = entries;
  if (!first) return undefined;
  const isLeaf = first.place.key === asked.key;
  if (!isLeaf && !view.budget.spend(entries.length)) return undefined;
  const served = isLeaf ? first.value : branchValue(view, entries, asked.key);
  return { ...asked, document, served, resolver: undefined, leaves: [] };
}

function pathsOf(view: View, addresses: readonly Address[]): string[] {
  return view.budget.look(addresses.length)
    ? [...new Set(addresses.filter((address) => view.mayRead(address)).map(formatPath))]
    : [];
}

export function referencesOf(view: View, { resolver, leaves }: Property): string[] {
  return pathsOf(
    view,
    leaves.flatMap((leaf) => resolver?.resolutions.get(leaf)?.reads ?? []),
  );
}

export function readersOf(view: View, { storage, document, leaves }: Property): string[] {
  const readers = leaves.flatMap(({ key }) => view.catalog.readers.ofProperty({ storage, document, key }));
  // The index also holds readers of names that differ in case, and placeholders that are not references yet.
  const real = readers.filter(({ reads }) =>
    reads.some((read) => read.storage === storage && read.document === document),
  );
  return pathsOf(
    view,
    real.map(({ owner }) => owner),
  ).sort();
}
