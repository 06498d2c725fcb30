import type { Layer } from '../../configs/layers.js';
import type { Merged, Placed } from '../../configs/merged.js';
import { forSpring } from '../../configs/merging.js';
import { printJson } from '../../formats/json/print.js';
import { mergeKey } from '../../formats/merge.js';
import { render } from '../../formats/render.js';
import { isConditionKey } from '../../formats/sections.js';
import { type Leaf, type Segment, segmentsOf } from '../../model/leaf.js';
import { documentPath } from '../../model/path.js';
import type { FormatName } from '../../model/reading.js';
import { jsonToTree, nest, type Tree } from '../../model/tree.js';
import { isBranch, stringValue, toJson, type Value } from '../../model/value.js';
import type { View } from '../view/view.js';
import type { ViewedConfig } from '../view/viewed-config.js';

interface Flat {
  readonly key: string;
  readonly value: Value;
  readonly line: number;
}

const ON_PROFILE = 'spring.config.activate.on-profile';
const isPlatformKey = (key: string): boolean => isConditionKey(key) && /platform$/i.test(key);

function joinKey(key: string, segment: Segment): string {
  if (typeof segment === 'number') return `${key}[${segment}]`;
  return key === '' || segment.startsWith('[') ? key + segment : `${key}.${segment}`;
}

/** As Spring flattens YAML: lists as `a[0].b`, and null or an empty branch as an empty string. */
function* spread(key: string, tree: Tree, line: number): Generator<Flat> {
  if (!Array.isArray(tree) && !(tree instanceof Map)) {
    yield { key, value: tree.type === 'NULL' ? stringValue('') : tree, line };
    return;
  }
  const children = [...tree.entries()];
  if (children.length === 0) yield { key, value: stringValue(''), line };
  for (const [segment, child] of children) yield* spread(joinKey(key, segment), child, line);
}

function flatten(view: View, merged: Merged, leaves: readonly Leaf[]): Flat[] {
  return leaves.flatMap((leaf) => {
    const value = view.reveal(merged.served(leaf));
    if (!view.budget.spend(1) || !view.budget.spendText(value.text.length)) throw view.budget.refusal();
    const key = segmentsOf(leaf).reduce<string>(joinKey, '');
    return [...spread(key, isBranch(value) ? jsonToTree(toJson(value)) : value, leaf.line)];
  });
}

/** A token that sees only some keys gets its placeholders resolved, as the client could not do that. */
function spelt(view: View, { config, merged, isWhole }: ViewedConfig, how: 'sources' | 'files'): Merged {
  const world = config.heldWorld ?? view.keep((catalog) => catalog);
  return isWhole || how === 'files' ? forSpring(merged, world, how) : merged;
}

/** Of a layer that it may not read as a document, a token gets only what counts in its config. */
function leavesOfSource(viewed: ViewedConfig, layer: Layer, winners: readonly Placed[]): readonly Leaf[] {
  const { merged } = viewed;
  const isOwn = ({ own, key }: Placed): boolean => mergeKey(own?.key ?? key) === key;
  const variables = winners.filter((leaf) => !isOwn(leaf));
  const readable = viewed.isWhole ? viewed.readableIn(layer) : [];
  if (readable === layer.leaves.all) return [...readable, ...variables];
  if (!layer.onPlatform) return winners;
  const stronger = merged.layers.slice(merged.layers.indexOf(layer) + 1).filter(({ onPlatform }) => !onPlatform);
  return viewed.hasPath ? layer.leaves.all.filter(({ key }) => !stronger.some(({ leaves }) => leaves.get(key))) : [];
}

/**
 * The `propertySources` of an environment, strongest first. `withOrigins` is version 2 of the protocol.
 * It is joined as text, since `JSON.stringify` would turn 1.10 into 1.1.
 */
export function propertySources(view: View, viewed: ViewedConfig, withOrigins: boolean): string {
  const merged = spelt(view, viewed, 'sources');
  const winners = new Map<Layer | undefined, Leaf[]>();
  for (const leaf of viewed.leaves) {
    const layer = merged.originOf(leaf)?.layer;
    if (!winners.get(layer)?.push(leaf)) winners.set(layer, [leaf]);
  }
  const shown = new Set(viewed.shownLayers);
  const names = new Map<string, number>();
  const sources = merged.layers.flatMap((layer) => {
    const leaves = leavesOfSource(viewed, layer, winners.get(layer) ?? []);
    if (leaves.length === 0 && !shown.has(layer)) return [];
    const { document, condition } = layer;
    const flat = flatten(
      view,
      merged,
      leaves.filter(({ key }) => !isConditionKey(key) || isPlatformKey(key)),
    );
    // A client asks for `default` first and keeps those sources. It drops one only by this key, in this spelling.
    const line = layer.leaves.all.find(({ key }) => isConditionKey(key))?.line ?? 1;
    if (condition !== undefined) flat.push({ key: ON_PROFILE, value: stringValue(condition), line });
    const members = flat.map(({ key, value, line }) => {
      const origin = withOrigins && JSON.stringify(`${document.storage}/${document.file}:${line}`);
      return `${JSON.stringify(key)}:${origin ? `{"value":${printJson(value)},"origin":${origin}}` : printJson(value)}`;
    });
    const path = documentPath(document.storage, document.name);
    const count = names.get(path) ?? 0;
    names.set(path, count + 1);
    return [
      `{"name":${JSON.stringify(count === 0 ? path : `${path} (document #${count})`)},"source":{${members.join(',')}}}`,
    ];
  });
  return `[${sources.reverse().join(',')}]`;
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
