import type { Merged } from '../../configs/merged.js';
import { forSpring } from '../../configs/merging.js';
import { mergeKey } from '../../formats/merge.js';
import { render } from '../../formats/render.js';
import { isConditionKey } from '../../formats/sections.js';
import { childrenOf, isScalar } from '../../formats/spelling.js';
import { type Leaf, type Segment, segmentsOf } from '../../model/leaf.js';
import type { FormatName } from '../../model/reading.js';
import { jsonToTree, nest, type Tree } from '../../model/tree.js';
import { isBranch, stringValue, toJson, type Value } from '../../model/value.js';
import type { View } from '../view/view.js';
import type { ViewedConfig } from '../view/viewed-config.js';

/** A value under its key as Spring spells it. */
export interface Flat {
  readonly key: string;
  readonly value: Value;
  readonly leaf: Leaf;
}

function joinKey(key: string, segment: Segment): string {
  if (typeof segment === 'number') return `${key}[${segment}]`;
  return key === '' || segment.startsWith('[') ? key + segment : `${key}.${segment}`;
}

/** As Spring flattens YAML: lists as `a[0].b`, and null or an empty branch as an empty string. */
function* spread(key: string, tree: Tree, leaf: Leaf): Generator<Flat> {
  if (isScalar(tree)) {
    yield { key, value: tree.type === 'NULL' ? stringValue('') : tree, leaf };
    return;
  }
  const children = childrenOf(tree);
  if (children.length === 0) yield { key, value: stringValue(''), leaf };
  for (const [segment, child] of children) yield* spread(joinKey(key, segment), child, leaf);
}

export function flatten(view: View, merged: Merged, leaves: readonly Leaf[]): Flat[] {
  return leaves.flatMap((leaf) => {
    const value = view.reveal(merged.served(leaf));
    if (!view.budget.spend(1) || !view.budget.spendText(value.text.length)) throw view.budget.refusal();
    const key = segmentsOf(leaf).reduce<string>(joinKey, '');
    return [...spread(key, isBranch(value) ? jsonToTree(toJson(value)) : value, leaf)];
  });
}

/** A token that sees only some keys gets its placeholders resolved, as the client could not do that. */
export function spelt(view: View, { config, merged, isWhole }: ViewedConfig, how: 'sources' | 'files'): Merged {
  const world = config.heldWorld ?? view.keep((catalog) => catalog);
  return isWhole || how === 'files' ? forSpring(merged, world, how) : merged;
}

/** The merged config as one file. YAML and JSON nest at every dot outside brackets, as Spring's do. */
export function mergedFile(
  view: View,
  viewed: ViewedConfig | undefined,
  format: FormatName,
  keepLocal: boolean,
): string {
  const leaves = viewed?.leaves.filter(({ key }) => !isConditionKey(key)) ?? [];
  const flat = viewed ? flatten(view, spelt(view, viewed, keepLocal ? 'sources' : 'files'), leaves) : [];
  if (format === 'PROPERTIES') return render(new Map(flat.map(({ key, value }) => [key, value])), format);
  const entries = flat.map(({ key, value }) => {
    const pieces = key.match(/\[[^\]]*\]|(?:[^.[]|\[(?![^\]]*\]))+/g) ?? [];
    const segments = pieces.map((piece) => (/^\[\d+\]$/.test(piece) ? Number(piece.slice(1, -1)) : piece));
    return { place: { key: mergeKey(key), segments }, value };
  });
  return render(nest(entries), format);
}
