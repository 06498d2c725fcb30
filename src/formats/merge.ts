import { branchesOf, type Leaf, segmentsOf } from '../model/leaf.js';
import { isBranch } from '../model/value.js';

/** A `.properties` file spells the list item `a.0.b` as `a[0].b`. */
export function mergeKey(key: string): string {
  return key.includes('[') ? key.replace(/\[(\d+)\]/g, '.$1') : key;
}

/** The key of the outermost list that a leaf stands in, or is. */
function listOf(leaf: Leaf): string | undefined {
  const segments = segmentsOf(leaf);
  const index = segments.findIndex((segment) => typeof segment === 'number');
  const outer = index === -1 ? leaf.key : segments.slice(0, index).join('.');
  const bracket = outer.search(/\[\d+\]/);
  if (bracket !== -1) return outer.slice(0, bracket);
  return index !== -1 || leaf.type === 'LIST' ? outer : undefined;
}

/**
 * Layers leaves, weakest first: maps merge, and a list is replaced whole, as is whatever a list replaces.
 * The result holds the winning leaves themselves, each in the position of the first that had its key.
 */
export function mergeLeaves(layers: readonly (readonly Leaf[])[]): readonly Leaf[] {
  if (layers.length === 1) return layers[0] ?? [];
  const winners = new Map<string, Leaf>();
  // What stronger layers have settled: their lists, their keys, and the branches that hold their keys.
  const lists = new Set<string>();
  const branches = new Set<string>();
  for (const layer of layers.toReversed()) {
    const kept = layer.filter((leaf) => {
      const key = mergeKey(leaf.key);
      const list = listOf(leaf);
      const rival = winners.get(key);
      if ((rival && rival.type !== 'MAP') || [...branchesOf(key), key].some((outer) => lists.has(outer))) return false;
      if (list !== undefined) return !winners.has(list) && !branches.has(list);
      return !rival && !((isBranch(leaf) || leaf.type === 'NULL') && branches.has(key));
    });
    for (const leaf of kept) {
      const key = mergeKey(leaf.key);
      const list = listOf(leaf);
      winners.set(key, leaf);
      if (list !== undefined) lists.add(list);
      for (const branch of branchesOf(key)) branches.add(branch);
    }
  }
  const merged = new Set<Leaf>();
  for (const leaf of layers.flat()) {
    const key = mergeKey(leaf.key);
    const winner = winners.get(key);
    // An empty map adds nothing to a weaker map that has keys.
    if (winner && !(winner.type === 'MAP' && branches.has(key))) merged.add(winner);
  }
  return [...merged];
}
