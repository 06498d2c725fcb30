import { isTemplate, type Leaves } from '../documents/leaves.js';
import { listOf, mergeKey, mergeLayers } from '../formats/merge.js';
import { formatOf } from '../model/file-name.js';
import type { Leaf } from '../model/leaf.js';
import { isBranch } from '../model/value.js';
import { variableName } from '../model/variable-name.js';
import type { Work } from '../tools/slices.js';
import type { Layer } from './layers.js';
import type { Placed } from './merged.js';

const hasBrackets = new WeakMap<Leaves, boolean>();
const sensitiveLeaves = new WeakMap<Layer, readonly Leaf[]>();

export const isEnvLayer = ({ document }: Layer): boolean => formatOf(document.file) === 'ENV';

/** Whether a config of this layer alone would have its leaves just as they are. */
export function staysAsItIs({ leaves }: Layer): boolean {
  const has = hasBrackets.get(leaves) ?? leaves.all.some(({ key }) => mergeKey(key) !== key);
  hasBrackets.set(leaves, has);
  return !has;
}

function place(leaf: Placed, key: string, segments: Leaf['segments']): Placed {
  return key === leaf.key && segments === leaf.segments ? leaf : { ...leaf, key, segments, own: leaf.own ?? leaf };
}

/** The leaves that win. */
export function* overlay(layers: readonly Layer[]): Work<readonly Placed[]> {
  // A config has the same keys whether or not it is its document's twin, which it is not while it is held.
  const [only] = layers;
  if (only && layers.length === 1 && staysAsItIs(only)) return only.leaves.all;
  const merged = yield* mergeLayers(layers.map(({ leaves }) => leaves.all));
  // An override takes the nesting of what it overrides, and `a[0]` becomes `a.0`, so that content keeps its shape.
  const winners = merged.map(([winner, first]) => {
    const key = mergeKey(winner.key);
    return place(winner, key, first.key === key ? first.segments : undefined);
  });
  return layers.length > 1 && layers.some(isEnvLayer) ? withVariables(winners, layers) : winners;
}

/** `DB_PORT` of an `.env` layer and `db.port` are one variable. Both keys stay, with the stronger one's value. */
function withVariables(winners: Placed[], layers: readonly Layer[]): Placed[] {
  const rankOf = (placed: Placed): number => {
    const leaf = placed.own ?? placed;
    return layers.findLastIndex(({ leaves }) => leaves.get(leaf.key) === leaf);
  };
  const isVariable = (leaf: Placed): boolean => isEnvLayer(layers[rankOf(leaf)] as Layer);
  const variables = new Map(winners.filter(isVariable).map((leaf) => [leaf.key, leaf]));
  const replaced = new Map<Placed, Placed>();
  for (const leaf of winners) {
    const variable = variables.get(variableName(leaf.key));
    if (!variable || isVariable(leaf) || isBranch(leaf)) continue;
    const [weaker, stronger] = rankOf(leaf) < rankOf(variable) ? [leaf, variable] : [variable, leaf];
    // One that reads the other has its value already.
    if (!isTemplate(stronger) || !stronger.text.includes(`\${${weaker.key}`))
      replaced.set(weaker, place(stronger, weaker.key, weaker.segments));
  }
  return winners.map((leaf) => replaced.get(leaf) ?? leaf);
}

function sensitiveIn(layer: Layer): readonly Leaf[] {
  const { document, leaves, prefix } = layer;
  const found =
    sensitiveLeaves.get(layer) ??
    leaves.all.filter((leaf) => {
      const own = leaves === document.leaves ? leaf : document.leaves.get(prefix + leaf.key);
      return document.isMarkedSensitive(leaf) || (own !== undefined && document.isSensitive(own));
    });
  sensitiveLeaves.set(layer, found);
  return found;
}

/** The keys that are sensitive in some layer, and those that stand in for one: in its list, or as its variable. */
export function veiledKeys(layers: readonly Layer[], winners: readonly Placed[]): Set<string> {
  const sensitive = layers.flatMap(sensitiveIn);
  const keys = new Set(sensitive.map(({ key }) => mergeKey(key)));
  if (keys.size === 0) return keys;
  const lists = new Set(sensitive.flatMap((leaf) => listOf(leaf) ?? []));
  const names = new Set(layers.some(isEnvLayer) ? [...keys].map(variableName) : []);
  const standing = new Set(sensitive);
  for (const leaf of winners) if (standing.has(leaf.own ?? leaf)) lists.delete(listOf(leaf) ?? '');
  const items = new Set(sensitive.filter((leaf) => lists.has(listOf(leaf) ?? '')).map(({ key }) => anyItem(key)));
  for (const leaf of winners) {
    const list = listOf(leaf);
    const isInList = list !== undefined && (keys.has(list) || items.has(anyItem(leaf.key)));
    if (isInList || lists.has(leaf.key) || (names.size > 0 && names.has(variableName(leaf.key)))) keys.add(leaf.key);
  }
  return keys;
}

/** `users.0.pin` and `users.3.pin` are alike. */
const anyItem = (key: string): string => mergeKey(key).replace(/(?<=^|\.)\d+(?=\.|$)/g, '#');
