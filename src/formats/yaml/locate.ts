import { isWithin, type Leaf, SENSITIVE_TAG } from '../../model/leaf.js';
import { childKey } from './content.js';
import type { Nodes } from './nodes.js';
import { type Slot, slotsOf } from './slots.js';
import { type Collection, isCollection, isMap, isSeq, type ParsedNode } from './syntax.js';

/** A value of a document, with the place where it is written. */
export interface Spot {
  /** Undefined for the root of a document. */
  readonly key: string | undefined;
  readonly name: string;
  /** As written, so it may be an alias. */
  readonly node: ParsedNode | null;
  /** Undefined for a member that a `<<` merge brought, as it is written elsewhere. */
  readonly slot: Slot | undefined;
  readonly parent: Branch | undefined;
  readonly nodes: Nodes;
  /** Whether a branch above it is tagged as sensitive, and whether it was merged from a map that is. */
  readonly hidden: boolean;
  readonly sensitive: boolean;
  /** The earlier spellings of a repeated key, which this one overrides. */
  readonly repeats: readonly Slot[];
}

/** A map or list that is written out where it stands. */
export interface Branch {
  readonly spot: Spot;
  readonly holder: Slot;
  readonly collection: Collection;
  readonly slots: readonly Slot[];
  readonly hidden: boolean;
}

export function branchAt(spot: Spot): Branch | undefined {
  const { slot, node, hidden } = spot;
  if (!slot || !isCollection(node) || node.items.length === 0) return undefined;
  return { spot, holder: slot, collection: node, slots: slotsOf(node), hidden: hidden || node.tag === SENSITIVE_TAG };
}

/** The children of a branch in the order in which they are read, or those of them whose key is `wanted`. */
export function childrenOf(parent: Branch, wanted: (key: string) => boolean = () => true): Spot[] {
  const { spot, collection, slots, hidden } = parent;
  const { nodes } = spot;
  const children: Spot[] = [];
  function add(name: string, node: ParsedNode | null, sensitive: boolean, spellings: readonly Slot[]): void {
    const key = childKey(spot.key, name);
    if (!wanted(key)) return;
    const [slot, repeats] = [spellings.at(-1), spellings.slice(0, -1)];
    children.push({ key, name, node, slot, parent, nodes, hidden, sensitive, repeats });
  }
  if (!isMap(collection)) {
    for (const [i, slot] of slots.entries()) add(String(i), slot.node, false, [slot]);
    return children;
  }
  const spellings = new Map<string, Slot[]>();
  for (const slot of slots) {
    const name = nodes.name(slot.key);
    if (nodes.isMerge(slot.key, slot.node)) continue;
    if (!spellings.get(name)?.push(slot)) spellings.set(name, [slot]);
  }
  for (const [name, { value, sensitive }] of nodes.members(collection)) {
    add(name, value, sensitive, spellings.get(name) ?? []);
  }
  return children;
}

/** Dots and several parts let one key be spelt in many places. Of two with the same key, the later wins. */
export interface Found {
  /** The outermost values whose key is the one looked for, or lies under it. */
  readonly hits: Spot[];
  /** The values above the key, as far as the written text goes. */
  readonly above: Spot[];
}

/** `served` gives the leaves of a root that no later part overrides, where parts are merged. */
export function locate(roots: readonly Spot[], key: string, served?: (root: number) => readonly Leaf[]): Found {
  const found: Found = { hits: [], above: [] };
  function visit(spot: Spot, root: number): void {
    if (isWithin(spot.key ?? '', key) && (spot.key !== undefined || key === '')) {
      found.hits.push(spot);
      return;
    }
    // A list is replaced whole, so the items of an overridden one are not those that the key counts.
    if (served && isSeq(spot.node) && !served(root).some((leaf) => isWithin(leaf.key, spot.key ?? ''))) return;
    found.above.push(spot);
    const branch = branchAt(spot);
    if (branch) for (const child of childrenOf(branch, isRelated)) visit(child, root);
  }
  const isRelated = (other: string): boolean => isWithin(other, key) || key.startsWith(`${other}.`);
  for (const [i, root] of roots.entries()) if (root.key === undefined || isRelated(root.key)) visit(root, i);
  return found;
}
