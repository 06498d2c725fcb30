import { type Leaf, segmentsOf } from '../model/leaf.js';
import { isBranch } from '../model/value.js';
import { runAtOnce, type Work } from '../tools/slices.js';

const LEAVES_A_STEP = 1000;
const MAY_BE_LISTED = /\[|(?:^|\.)\d/;

/** A `.properties` file spells the list item `a.0.b` as `a[0].b`. */
export function mergeKey(key: string): string {
  return key.includes('[') ? key.replace(/\[(\d+)\]/g, '.$1') : key;
}

/** The key of the outermost list that a leaf stands in, or is. */
export function listOf(leaf: Leaf): string | undefined {
  if (!MAY_BE_LISTED.test(leaf.key)) return leaf.type === 'LIST' ? leaf.key : undefined;
  const segments = segmentsOf(leaf);
  const index = segments.findIndex((segment) => typeof segment === 'number');
  const outer = index === -1 ? leaf.key : segments.slice(0, index).join('.');
  const bracket = outer.search(/\[\d+\]/);
  if (bracket !== -1) return outer.slice(0, bracket);
  return index !== -1 || leaf.type === 'LIST' ? outer : undefined;
}

const outerOf = (key: string): string => key.slice(0, Math.max(0, key.lastIndexOf('.')));

/** What the stronger layers have settled: their keys, their lists, and the branches that hold their keys. */
class Settled {
  readonly winners = new Map<string, Leaf>();
  readonly branches = new Set<string>();
  readonly #lists = new Set<string>();

  admits(leaf: Leaf, key: string, list: string | undefined): boolean {
    const rival = this.winners.get(key);
    if (rival && rival.type !== 'MAP' && !(rival.type === 'NULL' && leaf.type === 'MAP')) return false;
    for (let outer = key; this.#lists.size > 0; outer = outerOf(outer)) {
      if (this.#lists.has(outer)) return false;
      if (outer === '') break;
    }
    if (list !== undefined) return !this.winners.has(list) && !this.branches.has(list);
    return rival?.type !== 'MAP' && !((isBranch(leaf) || leaf.type === 'NULL') && this.branches.has(key));
  }

  add(leaf: Leaf, key: string, list: string | undefined): void {
    this.winners.set(key, leaf);
    if (list !== undefined) this.#lists.add(list);
    for (let outer = key; outer !== ''; ) {
      outer = outerOf(outer);
      if (this.branches.has(outer)) break;
      this.branches.add(outer);
    }
  }
}

/**
 * Layers leaves, weakest first: maps merge, and a list is replaced whole, as is whatever a list replaces.
 * It gives each winning leaf in the position of the first leaf that had its key, and that leaf too.
 */
export function* mergeLayers(layers: readonly (readonly Leaf[])[]): Work<[winner: Leaf, first: Leaf][]> {
  const settled = new Settled();
  let steps = 0;
  for (const layer of layers.toReversed()) {
    const kept: Parameters<Settled['add']>[] = [];
    for (const leaf of layer) {
      const [key, list] = [mergeKey(leaf.key), listOf(leaf)];
      if (settled.admits(leaf, key, list)) kept.push([leaf, key, list]);
      if (++steps % LEAVES_A_STEP === 0) yield;
    }
    for (const entry of kept) {
      settled.add(...entry);
      if (++steps % LEAVES_A_STEP === 0) yield;
    }
  }
  const { winners, branches } = settled;
  const merged: [Leaf, Leaf][] = [];
  for (const layer of layers) {
    for (const leaf of layer) {
      const key = mergeKey(leaf.key);
      const winner = winners.get(key);
      winners.delete(key);
      // An empty map or a null takes nothing from a weaker map that has keys.
      const isVoid = (winner?.type === 'MAP' || winner?.type === 'NULL') && branches.has(key);
      if (winner && !isVoid) merged.push([winner, leaf]);
      if (++steps % LEAVES_A_STEP === 0) yield;
    }
  }
  return merged;
}

/** The winning leaves themselves. */
export function mergeLeaves(layers: readonly (readonly Leaf[])[]): readonly Leaf[] {
  return layers.length === 1 ? (layers[0] ?? []) : runAtOnce(mergeLayers(layers)).map(([winner]) => winner);
}
