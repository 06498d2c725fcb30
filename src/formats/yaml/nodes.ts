import { SENSITIVE_TAG } from '../../model/leaf.js';
import type { Limits } from '../../model/limits.js';
import { tooDeep, tooMany } from '../collector.js';
import { FileError } from '../format.js';
import type { Lines } from '../lines.js';
import { type AliasNode, isAlias, isMap, isScalar, isSeq, type MapNode, type ParsedNode } from './syntax.js';

/** A node that is no alias. Null stands for a value that was left out. */
export type Node = Exclude<ParsedNode, AliasNode> | null;

export interface Member {
  readonly key: ParsedNode | null;
  /** As written, so it may be an alias. */
  readonly value: ParsedNode | null;
  /** Whether it came through a `<<` merge, and whether from a map tagged as sensitive. */
  readonly merged: boolean;
  readonly sensitive: boolean;
}

/** The key that a later one replaced. */
export type OnRepeat = (name: string, earlier: Member, later: Member) => void;

const isMergeKey = (key: ParsedNode | null): boolean =>
  isScalar(key) && key.source === '<<' && key.style === 'PLAIN' && (!key.tag || key.tag.endsWith(':merge'));

/** One `---` part seen with its aliases and merges followed. */
export class Nodes {
  readonly #targets = new Map<AliasNode, Node>();
  readonly #anchoredMembers = new Map<MapNode, Map<string, Member>>();
  readonly #secrets = new Set<Node>();
  readonly #text: string;
  readonly #lines: Lines;
  readonly #limits: Limits;
  #merges = 0;

  constructor(root: ParsedNode | null, text: string, lines: Lines, limits: Limits) {
    this.#text = text;
    this.#lines = lines;
    this.#limits = limits;
    if (text.includes('*')) this.#bind(root, new Map(), new Map(), false);
  }

  follow(node: ParsedNode | null): Node {
    return isAlias(node) ? (this.#targets.get(node) ?? null) : node;
  }

  /** Whether an alias would lead into a sensitive value here. What it reaches is as secret as that value. */
  isSecret(node: Node): boolean {
    return this.#secrets.size > 0 && this.#secrets.has(node);
  }

  /** The anchored values that some alias names. */
  aliased(): Node[] {
    return [...new Set(this.#targets.values())];
  }

  /** A map's members in order. Its own keys win over merged ones, and an earlier merge over a later. */
  members(map: MapNode, onRepeat?: OnRepeat, depth = 0): Map<string, Member> {
    const known = this.#anchoredMembers.get(map);
    if (known) return known;
    if (depth > this.#limits.nesting) throw tooDeep(this.#limits, this.#lines.line(map.start));
    const members = new Map<string, Member>();
    for (const { key, value } of map.items) {
      const sources = isMergeKey(key) ? this.#mergeSources(value) : undefined;
      if (sources) {
        const hidden = this.#hides(this.follow(value));
        for (const source of sources) this.#merge(members, source, hidden || this.#hides(source), depth);
        continue;
      }
      const name = this.name(key);
      const member = { key, value, merged: false, sensitive: false };
      const earlier = members.get(name);
      if (earlier && !earlier.merged) {
        onRepeat?.(name, earlier, member);
        members.delete(name);
      }
      members.set(name, member);
    }
    if (map.anchor) this.#anchoredMembers.set(map, members);
    return members;
  }

  isMerge(key: ParsedNode | null, value: ParsedNode | null): boolean {
    return isMergeKey(key) && this.#mergeSources(value) !== undefined;
  }

  /** Whether a `<<` of this map brings a member of this name, overridden or not. */
  merges(map: MapNode, name: string): boolean {
    const sources = map.items.flatMap(({ key, value }) => (isMergeKey(key) && this.#mergeSources(value)) || []);
    return sources.some((source) => this.members(source).has(name));
  }

  #hides(node: Node): boolean {
    return node?.tag === SENSITIVE_TAG || this.isSecret(node);
  }

  #merge(members: Map<string, Member>, source: MapNode, hidden: boolean, depth: number): void {
    for (const [name, member] of this.members(source, undefined, depth + 1)) {
      if (++this.#merges > this.#limits.properties * 4) throw tooMany(this.#limits, this.#lines.line(source.start));
      const sensitive = member.sensitive || hidden;
      if (!members.has(name)) members.set(name, { ...member, merged: true, sensitive });
    }
  }

  /** Undefined when the value is not made of maps: then `<<` is an ordinary key. */
  #mergeSources(value: ParsedNode | null): MapNode[] | undefined {
    const node = this.follow(value);
    const sources = isSeq(node) ? node.items.map((item) => this.follow(item)) : [node];
    return sources.every((source) => isMap(source)) ? (sources as MapNode[]) : undefined;
  }

  name(key: ParsedNode | null): string {
    const node = this.follow(key);
    if (node === null) return '';
    return isScalar(node) ? node.source : this.#text.slice(node.start, node.end).replace(/\s+/g, ' ').trim();
  }

  /** Ties each alias to its anchor, and counts the leaves that a node expands to without expanding it. */
  #bind(node: ParsedNode | null, anchors: Map<string, Node>, sizes: Map<Node, number>, hidden: boolean): number {
    if (node === null) return 1;
    if (isAlias(node)) {
      const target = anchors.get(node.source);
      const size = target ? sizes.get(target) : undefined;
      if (target && size !== undefined) {
        this.#targets.set(node, target);
        return size;
      }
      const message = target
        ? 'This alias stands inside the value that it names.'
        : 'This alias has no anchor before it. If the value starts with *, put it in quotes.';
      throw new FileError('SYNTAX', message, this.#lines.position(node.start));
    }
    if (node.anchor) anchors.set(node.anchor, node);
    const secret = hidden || node.tag === SENSITIVE_TAG;
    if (secret) this.#secrets.add(node);
    let size = 0;
    if (isSeq(node)) for (const item of node.items) size += this.#bind(item, anchors, sizes, secret);
    if (isMap(node)) {
      for (const { key, value } of node.items) {
        this.#bind(key, anchors, sizes, secret);
        const own = this.#bind(value, anchors, sizes, secret);
        // The maps of a merge list may all have the same keys, so they count as one.
        size += isMergeKey(key) && isSeq(value) ? own / (value.items.length || 1) : own;
      }
    }
    // Merged keys may be overridden, so this only stops what is far over. Flattening counts exactly.
    if (size > Math.max(this.#limits.properties * 4, 10_000)) throw tooMany(this.#limits, this.#lines.line(node.start));
    if (node.anchor) sizes.set(node, size || 1);
    return size || 1;
  }
}
