import { Merged, type Placed } from '../../configs/merged.js';
import { isEnvLayer } from '../../configs/overlay.js';
import type { PastEntry } from '../../database/feed/past.js';
import type { Document } from '../../documents/document.js';
import { mergeKey } from '../../formats/merge.js';
import { render } from '../../formats/render.js';
import type { Served } from '../../model/change.js';
import { formatOf } from '../../model/file-name.js';
import type { Leaf } from '../../model/leaf.js';
import type { Address } from '../../model/path.js';
import type { FormatName } from '../../model/reading.js';
import { nest, type Tree, treeToJson, treeToValue } from '../../model/tree.js';
import { type Json, NULL, stringValue } from '../../model/value.js';
import { variableName } from '../../model/variable-name.js';
import { viewConfig } from './configs.js';
import type { View } from './view.js';

/** A leaf or a branch, as a token may see it. One from the past has no `leaves`. */
export interface Property extends Address {
  readonly served: Served;
  /** The document or config that resolved it, and the leaves that it is made of. */
  readonly resolver: Document | undefined;
  readonly leaves: readonly Leaf[];
  /** In a config: its place in the layer that won, where that is to be its path. */
  readonly origin?: Address;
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
function fromTree<T>(view: View, [document, leaves]: Run, present: (tree: Tree) => T, nothing: T): T | Promise<T> {
  function build(): T {
    const entries = entriesOf(view, document, leaves);
    return affordText(view, entries) ? present(nest(entries)) : nothing;
  }
  return view.budget.buyInTurn(leaves.length, build, nothing);
}

export const contentOf = (view: View, run: Run): Json | Promise<Json> => fromTree(view, run, treeToJson, null);

export function fileOf(document: Document, leaf: Leaf): string | undefined {
  return document instanceof Merged ? document.originOf(leaf)?.layer.document.file : document.file;
}

/** As variables, the keys of an `.env` file keep their names, and stand for the keys that they override. */
export function renderingOf(view: View, [document, leaves]: Run, format: FormatName): string | Promise<string> {
  const isVariable = (leaf: Placed): boolean =>
    formatOf(fileOf(document, leaf) ?? '') === 'ENV' && (leaf.own ?? leaf).key === leaf.key;
  const names = new Set(format === 'ENV' ? leaves.filter(isVariable).map(({ key }) => key) : []);
  const hasVariables = format === 'ENV' && document instanceof Merged && document.layers.some(isEnvLayer);
  const isDouble = (leaf: Leaf): boolean => {
    const variable = document.leaves.get(variableName(leaf.key));
    if (!variable || variable === leaf || isVariable(leaf)) return false;
    return document.served(variable).text === document.served(leaf).text && leaves.includes(variable);
  };
  const shown = hasVariables ? leaves.filter((leaf) => !isDouble(leaf)) : leaves;
  return fromTree(view, [document, shown], (tree) => render(tree, format, names), '');
}

/** Its sensitive leaves are hidden one by one, so the rest of it can be read. */
export function branchValue(view: View, entries: readonly PastEntry[], key: string): Served {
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

/** The leaf at an address, or the branch that these leaves make there. */
export function propertyAt(
  view: View,
  address: Address,
  resolver: Document,
  leaves: readonly Leaf[],
): Property | undefined | Promise<Property | undefined> {
  const [first] = leaves;
  if (!first) return undefined;
  const key = resolver instanceof Merged ? mergeKey(address.key) : address.key;
  if (first.key === key) return { ...address, key, served: view.reveal(resolver.served(first)), resolver, leaves };
  const build = (): Property => {
    return { ...address, key, served: branchValue(view, entriesOf(view, resolver, leaves), key), resolver, leaves };
  };
  return view.budget.buy(leaves.length, build, undefined);
}

export function findProperty(
  view: View,
  { storage, document: name, profiles, key }: Address,
): Property | undefined | Promise<Property | undefined> {
  if (profiles !== undefined) {
    const viewed = viewConfig(view, { storage, documents: [name], profiles: [profiles] });
    return viewed && propertyAt(view, viewed.config.address(key), viewed.merged, viewed.at(key));
  }
  const document = view.keep((catalog) => catalog.document(storage, name));
  if (!document) return undefined;
  const leaf = document.leaves.get(key);
  if (leaf) return view.mayRead(document.address(key)) ? leafProperty(view, document, leaf) : undefined;
  return propertyAt(view, document.address(key), document, view.leaves(document, document.leaves.under(key) ?? []));
}
