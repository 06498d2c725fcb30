import { type Place, type Segment, segmentsBelow } from './leaf.js';
import { fromJson, isBranch, type Json, toJson, type Value } from './value.js';

/** Nested content that keeps the file's order and digits. Its `Value`s are scalars. */
export type Tree = Value | Tree[] | Map<string, Tree>;

export interface Entry {
  readonly place: Place;
  readonly value: Value;
}

type Node = Map<Segment, Node | Value>;

/** Nests the entries under `branch` by their segments. Where a scalar is in the way, the rest of the key stays dotted. */
export function nest(entries: Iterable<Entry>, branch = ''): Tree {
  const root: Node = new Map();
  let whole: Value | undefined;
  for (const { place, value } of entries) {
    const segments = segmentsBelow(place, branch);
    if (segments.length === 0) whole = value;
    else insert(root, segments, value);
  }
  return finish(whole && root.size === 0 ? whole : root);
}

function insert(root: Node, segments: readonly Segment[], value: Value): void {
  let node = root;
  for (const [i, segment] of segments.entries()) {
    const child = node.get(segment);
    if (i === segments.length - 1) {
      node.set(segment, value);
      if (child instanceof Map) for (const [name, moved] of child) node.set(`${segment}.${name}`, moved);
    } else if (child === undefined || child instanceof Map) {
      const next: Node = child ?? new Map();
      node.set(segment, next);
      node = next;
    } else {
      node.set(segments.slice(i).join('.'), value);
      return;
    }
  }
}

function finish(node: Node | Value): Tree {
  if (!(node instanceof Map)) return isBranch(node) ? jsonToTree(toJson(node)) : node;
  const children = [...node];
  if (children.length > 0 && children.every(([segment]) => typeof segment === 'number')) {
    return children.sort(([a], [b]) => Number(a) - Number(b)).map(([, child]) => finish(child));
  }
  return new Map(children.map(([segment, child]) => [String(segment), finish(child)]));
}

export function jsonToTree(json: Json): Tree {
  if (Array.isArray(json)) return json.map(jsonToTree);
  if (json === null || typeof json !== 'object') return fromJson(json);
  return new Map(Object.entries(json).map(([name, child]) => [name, jsonToTree(child)]));
}

export function treeToJson(tree: Tree): Json {
  if (Array.isArray(tree)) return tree.map(treeToJson);
  // fromEntries defines properties, so a key named __proto__ stays data.
  if (tree instanceof Map) return Object.fromEntries([...tree].map(([name, child]) => [name, treeToJson(child)]));
  return toJson(tree);
}

/** A whole tree as one value. */
export function treeToValue(tree: Tree): Value {
  return Array.isArray(tree) || tree instanceof Map ? fromJson(treeToJson(tree)) : tree;
}
