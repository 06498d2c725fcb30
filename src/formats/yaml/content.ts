import { branchesOf, SENSITIVE_TAG } from '../../model/leaf.js';
import type { Tree } from '../../model/tree.js';
import { NULL, type Value } from '../../model/value.js';
import { sameJson } from '../intent.js';
import { customTag, scalarValue } from './flatten.js';
import type { Nodes } from './nodes.js';
import { isMap, isSeq, type ParsedNode } from './syntax.js';

/** A value to write, with the custom tags that it takes over from the values that it replaces. */
export interface Content {
  readonly tag?: string | undefined;
  readonly value: Value | Content[] | Map<string, Content>;
}

export const isSingle = (value: Content['value'] | Tree): value is Value => 'type' in value;

/** A list's items have no names. */
export type Entry = readonly [name: string | undefined, content: Content];

export function entriesOf({ value }: Content): Entry[] {
  if (isSingle(value)) return [];
  return Array.isArray(value) ? value.map((item) => [undefined, item]) : [...value];
}

/** The key of a branch's child. The root of a document has no key, which sets it apart from a key named "". */
export const childKey = (key: string | undefined, name: string | number): string =>
  key === undefined ? String(name) : `${key}.${name}`;

/** What a node reads as, with its aliases and merges expanded. */
export function treeOf(written: ParsedNode | null, nodes: Nodes): Tree {
  const node = nodes.follow(written);
  if (isSeq(node)) return node.items.map((item) => treeOf(item, nodes));
  if (isMap(node)) return new Map([...nodes.members(node)].map(([name, { value }]) => [name, treeOf(value, nodes)]));
  return node ? scalarValue(node) : NULL;
}

export function equals(tree: Tree | undefined, { value }: Content): boolean {
  if (tree === undefined) return false;
  if (isSingle(value)) return isSingle(tree) && sameJson(tree, value);
  if (Array.isArray(value)) {
    return Array.isArray(tree) && tree.length === value.length && value.every((item, i) => equals(tree[i], item));
  }
  if (!(tree instanceof Map) || tree.size !== value.size) return false;
  return [...value].every(([name, child]) => equals(tree.get(name), child));
}

/** Takes a member out of a map. A dotted name also finds the nested member that has the same key. */
export function take(members: Map<string, Content>, name: string): Content | undefined {
  const whole = members.get(name);
  if (members.delete(name)) return whole;
  for (const outer of branchesOf(name).slice(1)) {
    const { tag, value } = members.get(outer) ?? {};
    if (tag || !(value instanceof Map)) continue;
    const inner = take(value, name.slice(outer.length + 1));
    if (inner && value.size === 0) members.delete(outer);
    if (inner) return inner;
  }
  return undefined;
}

/** Remembers the tags of the values that an edit replaces, by key, and gives them to the new value. */
export class Tags {
  readonly #custom = new Map<string | undefined, string>();
  readonly #secret = new Set<string | undefined>();
  readonly #replacesSecret: (key: string) => boolean;

  constructor(replacesSecret: (key: string) => boolean) {
    this.#replacesSecret = replacesSecret;
  }

  note(key: string | undefined, written: ParsedNode | null, nodes: Nodes, sensitive: boolean): void {
    const node = nodes.follow(written);
    const tag = customTag(node);
    if (tag) this.#custom.set(key, tag);
    if (sensitive || nodes.isSecret(node)) this.#secret.add(key);
    if (isSeq(node)) for (const [i, item] of node.items.entries()) this.note(childKey(key, i), item, nodes, false);
    if (!isMap(node)) return;
    for (const [name, member] of nodes.members(node)) {
      this.note(childKey(key, name), member.value, nodes, member.sensitive);
    }
  }

  /** `hidden` says that the place to write in is sensitive already. */
  apply(key: string | undefined, tree: Tree, hidden: boolean): Content {
    const isLeaf = isSingle(tree) || (Array.isArray(tree) ? tree.length : tree.size) === 0;
    const secret = this.#secret.has(key) || (isLeaf && this.#replacesSecret(key ?? ''));
    const tag = secret && !hidden ? SENSITIVE_TAG : this.#custom.get(key);
    const child = (name: string | number, inner: Tree): Content =>
      this.apply(childKey(key, name), inner, hidden || tag === SENSITIVE_TAG);
    if (isSingle(tree)) return { tag, value: tree };
    if (Array.isArray(tree)) return { tag, value: tree.map((item, i) => child(i, item)) };
    return { tag, value: new Map([...tree].map(([name, inner]) => [name, child(name, inner)])) };
  }
}
