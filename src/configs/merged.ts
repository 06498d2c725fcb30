import { Document, type DocumentSource, type Resolution } from '../documents/document.js';
import { mergeKey } from '../formats/merge.js';
import type { Leaf } from '../model/leaf.js';
import type { Address } from '../model/path.js';
import type { Finding, Problem } from '../model/problem.js';
import type { Layer } from './layers.js';

/** A layer's leaf under another key or nesting. */
export interface Placed extends Leaf {
  readonly own?: Leaf;
}

export interface Origin {
  readonly layer: Layer;
  /** As the layer has it. */
  readonly leaf: Leaf;
}

export interface MergedSource extends DocumentSource {
  /** Weakest first. */
  readonly layers: readonly Layer[];
  /** Keys that are sensitive because they are so in some layer. */
  readonly veiled: ReadonlySet<string>;
}

const NONE: readonly never[] = [];

export function addressOf({ layer, leaf }: Origin): Address {
  return layer.document.address(layer.prefix + leaf.key);
}

/** Layers merged into one document, whose references are resolved against the result. */
export class Merged extends Document implements MergedSource {
  readonly layers: readonly Layer[];
  readonly veiled: ReadonlySet<string>;
  /** The document that it is the same as, when that is its only layer. */
  readonly twin: Document | undefined;
  problems: readonly Problem[] = NONE;

  constructor(source: MergedSource, twin?: Document) {
    super(source, twin?.resolutions ?? new Map<Leaf, Resolution>());
    this.layers = source.layers;
    this.veiled = source.veiled;
    this.twin = twin;
  }

  /** The layer that a leaf came from. It may be one that lost. */
  originOf(placed: Placed): Origin | undefined {
    const leaf = placed.own ?? placed;
    const layer = this.layers.findLast(({ leaves }) => leaves.get(leaf.key) === leaf);
    return layer && { layer, leaf };
  }

  /** Every layer's leaf for a key, strongest first. */
  originsOf(placed: Placed): Origin[] {
    const keys = new Set([(placed.own ?? placed).key, placed.key, placed.key.replace(/\.(\d+)(?=\.|$)/g, '[$1]')]);
    const layers = this.layers.filter(({ onPlatform }) => !onPlatform).reverse();
    return layers.flatMap((layer) =>
      [...keys].flatMap((key) => layer.leaves.get(key) ?? []).map((leaf) => ({ layer, leaf })),
    );
  }

  /** The leaves of this config that a leaf's placeholders read. */
  feedersOf(leaf: Leaf): Leaf[] {
    const shorts = this.resolutions.get(leaf)?.shorts ?? NONE;
    return shorts.flatMap(({ key, state }) => (state === 'local' && this.leaves.at(key)) || NONE);
  }

  /** A finding about a leaf, placed in the file that has it. */
  problemAt(leaf: Leaf | undefined, finding: Finding, key = leaf?.key): Problem {
    const { file, name } = ((leaf && this.originOf(leaf)?.layer) ?? this.#ownLayer())?.document ?? this;
    return { ...finding, storage: this.storage, file, document: name, key };
  }

  override isMarkedSensitive(leaf: Leaf): boolean {
    return super.isMarkedSensitive(leaf) || (this.veiled.size > 0 && this.veiled.has(mergeKey(leaf.key)));
  }

  /** Its own keys have no one place: ask for `feedersOf`. */
  override placeOf(): undefined {
    return undefined;
  }

  /** Only where it did so in its own document, where its writer's rights were checked. */
  override mayLookOutside(leaf: Placed, key: string): boolean {
    const origin = this.originOf(leaf);
    if (!origin || origin.leaf.key === key) return false;
    return !origin.layer.leaves.at(key) && !origin.layer.document.leaves.at(key);
  }

  #ownLayer(): Layer | undefined {
    return this.layers.find(({ document }) => document.name === this.name) ?? this.layers.at(-1);
  }
}
