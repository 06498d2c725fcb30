import { MollyError } from '../../model/errors.js';
import { isWithin, type Leaf } from '../../model/leaf.js';
import type { Limits } from '../../model/limits.js';
import { quote } from '../../model/path.js';
import { jsonToTree, type Tree } from '../../model/tree.js';
import { isBranch } from '../../model/value.js';
import type { EditedText, KeyEdit } from '../format.js';
import { isOneLeaf, leavesOf, secrecyOf } from '../intent.js';
import { Lines } from '../lines.js';
import { conditionsOf } from '../sections.js';
import { Source } from '../source.js';
import { MOVES_A_PART } from '../verify.js';
import { type Content, childKey, isSingle, Tags, treeOf } from './content.js';
import { branchAt, childrenOf, type Found, locate, type Spot } from './locate.js';
import { nameIn, nestUnder } from './naming.js';
import { Nodes } from './nodes.js';
import type { ParsedPart } from './parse.js';
import { type Layout, layoutOf } from './print.js';
import { readWithTokens, type YamlFile } from './read.js';
import { isUnwritten, rootSlot } from './slots.js';
import { isAlias, isMap, isScalar, isSeq } from './syntax.js';
import { Writer } from './writer.js';

export function editStructure(text: string, edit: KeyEdit, limits: Limits): EditedText {
  return new Editing(text, readWithTokens(text, limits), edit, limits).run();
}

/** One edit: finds the places that spell its key, and decides what becomes of each. */
class Editing {
  readonly #file: YamlFile;
  readonly #edit: KeyEdit;
  readonly #limits: Limits;
  readonly #source: Source;
  readonly #writer: Writer;
  readonly #leaves: readonly Leaf[];
  readonly #tags: Tags;

  constructor(text: string, file: YamlFile, edit: KeyEdit, limits: Limits) {
    this.#file = file;
    this.#edit = edit;
    this.#limits = limits;
    const source = new Source(text);
    this.#source = source;
    const roots = file.layers.map(({ root }) => root);
    let layout: Layout | undefined;
    this.#writer = new Writer({ source, layout: () => (layout ??= layoutOf(source, roots)) });
    this.#leaves = file.reading.parts.find(({ profile }) => profile === edit.profile)?.leaves ?? [];
    const oneLeaf = isOneLeaf(edit, this.#leaves);
    const isReplaced = (leaf: Leaf): boolean =>
      (oneLeaf ? leaf.key === edit.key : isWithin(leaf.key, edit.key)) ||
      (isWithin(edit.key, leaf.key) && (leaf.type === 'NULL' || isBranch(leaf)));
    this.#tags = new Tags(secrecyOf(this.#leaves.filter((leaf) => leaf.sensitive && isReplaced(leaf))));
  }

  run(): EditedText {
    const { value } = this.#edit;
    this.#checkProfile();
    const found = this.#find();
    const nearest = found.above
      .filter((spot) => !isValue(spot))
      .sort(byKeyLength)
      .at(-1);
    if (found.hits.length === 0 && nearest && !nearest.slot) return this.#overrideFirst(nearest);
    if (found.hits.length === 0 && nearest && isAlias(nearest.node) && !isHollow(nearest)) {
      const alias = quote(nearest.key ?? '');
      throw this.#refuse(`${alias} is an alias, so its anchor's keys would change too. Set ${alias} as a whole`);
    }
    if (value === undefined) this.#delete(found.hits);
    else if (found.hits.length > 0) this.#set(found.hits, jsonToTree(value));
    else this.#create(nearest, jsonToTree(value));
    return { text: this.#writer.finish(), suspicion: this.#suspicion() };
  }

  #refuse(reason: string): MollyError {
    const { key, value } = this.#edit;
    return new MollyError('BAD_INPUT', `Can't ${value === undefined ? 'delete' : 'set'} ${quote(key)}: ${reason}.`);
  }

  /** A base part that came to name a profile of the file would vanish into that profile's document. */
  #checkProfile(): void {
    const { key, value, profile } = this.#edit;
    if (value === undefined || profile !== undefined || this.#file.reading.parts.length < 2) return;
    if (conditionsOf(leavesOf(key, value, this.#limits)).condition) throw this.#refuse(MOVES_A_PART);
  }

  #find(): Found {
    const { key, profile, value } = this.#edit;
    const layers = this.#file.layers.filter((layer) => layer.profile === profile);
    const roots = layers.map((layer, i) => rootSpot(layer, layer.nodes, this.#file.listed ? String(i) : undefined));
    const winners = layers.length > 1 && !this.#file.listed ? new Set(this.#leaves) : undefined;
    const served = winners && ((i: number): Leaf[] => layers[i]?.leaves.filter((leaf) => winners.has(leaf)) ?? []);
    const found = locate(roots, key, served);
    // A new key must not come to depend on a cloud platform.
    const platforms = new Set(layers.filter((layer) => winners && layer.onPlatform).map(({ nodes }) => nodes));
    const above = found.above.filter(({ nodes }) => platforms.size === layers.length || !platforms.has(nodes));
    if (!isOneLeaf(this.#edit, this.#leaves)) return { ...found, above };
    // The empty key is the root, unless the root has a key named "".
    const branch = key === '' && found.hits[0] && branchAt(found.hits[0]);
    const hits = branch ? childrenOf(branch) : found.hits;
    const scalars = hits.filter((hit) => (hit.key ?? '') === key && isSingle(treeOf(hit.node, hit.nodes)));
    if (value !== undefined) return { above, hits: scalars.slice(-1) };
    // What the scalar overrides goes too, unless it is served beside it.
    const hasLonger = this.#leaves.some((leaf) => leaf.key !== key && isWithin(leaf.key, key));
    return { above, hits: hasLonger ? scalars : found.hits };
  }

  /** A merge is shallow, so a merged branch is written out in place before a key inside it can differ. */
  #overrideFirst(merged: Spot): EditedText {
    const tags = new Tags(() => false);
    tags.note(merged.key, merged.node, merged.nodes, merged.sensitive);
    this.#writer.overwrite(merged, tags.apply(merged.key, treeOf(merged.node, merged.nodes), merged.hidden));
    const edited = editStructure(this.#writer.finish(), this.#edit, this.#limits);
    return { ...edited, suspicion: edited.suspicion ?? this.#suspicion() };
  }

  #delete(hits: readonly Spot[]): void {
    for (const hit of hits) {
      const { parent, name, nodes } = hit;
      if (parent && isMap(parent.collection) && nodes.merges(parent.collection, name)) {
        throw this.#refuse('a << merge supplies it. Delete it where the merged map is written, or set it here');
      }
      this.#writer.remove(hit);
    }
    if (this.#file.listed && this.#file.layers.length === 2 && hits.length === 1 && !hits[0]?.parent) {
      throw this.#refuse('a file of one part is no list, so the keys of the other part would lose their index');
    }
  }

  #set(hits: readonly Spot[], tree: Tree): void {
    const writer = this.#writer;
    const { key } = this.#edit;
    for (const hit of hits) this.#tags.note(hit.key, hit.node, hit.nodes, hit.sensitive);
    const winner = hits.findLast((hit) => (hit.key ?? '') === key);
    const last = winner ?? hits.at(-1);
    if (!last) return;
    const content = this.#tags.apply(winner ? winner.key : key || undefined, tree, last.hidden);
    if (winner) {
      writer.set(winner, content);
      // A list overrides what earlier parts have, so they can stay as they are.
      const isRival = (hit: Spot): boolean => hit !== winner && !(Array.isArray(tree) && hit.nodes !== winner.nodes);
      for (const hit of hits.filter(isRival)) writer.remove(hit);
    } else if (last.parent) {
      // The branch is spelt only as the start of dotted keys.
      const name = key.slice(childKey(last.parent.spot.key, '').length);
      const members =
        content.value instanceof Map && content.value.size > 0 && !content.tag ? content.value : undefined;
      writer.share(hits, members ?? new Map(), (hit) => hit.key?.slice(key.length + 1) ?? '');
      if (!members) writer.add(last.parent, [name, content], last.slot);
      for (const [inner, child] of members ?? []) writer.add(last.parent, [`${name}.${inner}`, child], last.slot);
    } else this.#setParts(hits, content);
  }

  /** Sets the whole of a file whose parts read as a list. */
  #setParts(parts: readonly Spot[], content: Content): void {
    const items = Array.isArray(content.value) && content.value.length > 1 ? content.value : [content];
    const members = new Map(items.map((item, i) => [String(i), item]));
    this.#writer.share(parts, members, ({ key }) => key ?? '');
    for (const item of members.values()) this.#writer.addPart(this.#source.text.length, item, '---');
  }

  /** Adds a key that nothing spells yet, under the nearest branch that there is. */
  #create(nearest: Spot | undefined, tree: Tree): void {
    const { key } = this.#edit;
    const segments = key === '' ? [] : key.slice(childKey(nearest?.key, '').length).split('.');
    if (!nearest) {
      this.#createPart(segments, tree);
      return;
    }
    const branch = branchAt(nearest);
    if (!branch) {
      const [first = '', ...rest] = segments;
      const isMapAlready = isMap(nearest.nodes.follow(nearest.node));
      const filled = isMapAlready ? new Map([[first, nestUnder(rest, tree)]]) : nestUnder(segments, tree);
      this.#tags.note(nearest.key, nearest.node, nearest.nodes, false);
      this.#writer.overwrite(nearest, this.#tags.apply(nearest.key, filled, nearest.hidden));
      return;
    }
    const isList = isSeq(branch.collection);
    const { length, after } = isList ? { length: 1, after: undefined } : nameIn(branch, segments);
    const name = segments.slice(0, length).join('.');
    const content = this.#tags.apply(
      childKey(nearest.key, name),
      nestUnder(segments.slice(length), tree),
      branch.hidden,
    );
    this.#writer.add(branch, [isList ? undefined : name, content], after);
  }

  #createPart(segments: readonly string[], tree: Tree): void {
    const { layers, emptyParts, listed } = this.#file;
    const { text } = this.#source;
    const content = this.#tags.apply(undefined, nestUnder(segments.slice(listed ? 1 : 0), tree), false);
    const marked = emptyParts.find(
      (part) => !isUnwritten(part.root) || rootSlot(part).indicator || rootSlot(part).props[0],
    );
    if (listed) this.#writer.addPart(text.length, content, '---');
    else if (layers.length > 0) {
      // Spring lets later parts win, so the base of a file of profiles goes first.
      const opening = /^(?:[ \t]*(?:#.*)?\n)*(%|---\s)?/.exec(text)?.[1];
      this.#writer.addPart(0, content, '', opening === '%' ? '...' : opening ? '' : '---');
    } else if (marked) {
      this.#writer.overwrite(rootSpot(marked, new Nodes(null, '', new Lines(''), this.#limits), undefined), content);
    } else this.#writer.addPart(text.length, content, '');
  }

  /** Names an aliased value that the splices touch. */
  #suspicion(): string | undefined {
    const source = this.#source;
    for (const target of this.#file.layers.flatMap(({ nodes }) => nodes.aliased())) {
      // The anchor may stand on the line before a value, and a new entry on the line after it.
      if (target && source.touches(source.blanksBefore(target.start), (target.after ?? target.end) + 1)) {
        const line = new Lines(source.text).line(source.blanksBefore(target.start));
        return `The value on line ${line} has an anchor, and other keys read it through an alias. Edit the file by hand.`;
      }
    }
    return undefined;
  }
}

function rootSpot(part: ParsedPart, nodes: Nodes, key: string | undefined): Spot {
  const slot = rootSlot(part);
  return {
    key,
    name: '',
    node: part.root,
    slot,
    parent: undefined,
    nodes,
    hidden: false,
    sensitive: false,
    repeats: [],
  };
}

const byKeyLength = (a: Spot, b: Spot): number => (a.key?.length ?? -1) - (b.key?.length ?? -1);

function isHollow({ node, nodes }: Spot): boolean {
  const tree = treeOf(node, nodes);
  return isSingle(tree) ? tree.type === 'NULL' : (Array.isArray(tree) ? tree.length : tree.size) === 0;
}

/** A scalar that is not null can't take a key, though a dotted key may stand beside it. */
function isValue(spot: Spot): boolean {
  return isScalar(spot.nodes.follow(spot.node)) && !isHollow(spot);
}
