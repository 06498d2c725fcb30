import { hash } from 'node:crypto';
import type { Config, Variant } from '../../configs/config.js';
import { type Layer, namesOf } from '../../configs/layers.js';
import { addressOf, type Merged } from '../../configs/merged.js';
import { mergeKey } from '../../formats/merge.js';
import { MollyError } from '../../model/errors.js';
import { branchesOf, type Leaf } from '../../model/leaf.js';
import { documentPath, quote } from '../../model/path.js';
import type { Rights } from '../../model/rights.js';
import { reveal } from './view.js';

/** A config as one token gets it: merged first, and filtered after. It never changes. */
export class ViewedConfig {
  readonly config: Config;
  readonly variant: Variant;
  readonly merged: Merged;
  readonly rights: Rights;
  /** The winning leaves that the token may see. */
  readonly leaves: readonly Leaf[];
  /** Whether the token has the config's path, for all its keys. */
  readonly hasPath: boolean;
  /** Whether it may read every layer whole. */
  readonly hasLayers: boolean;
  #version: string | undefined;
  #visible: ReadonlySet<Leaf> | undefined;

  /** Throws FORBIDDEN where a hidden layer overrides or feeds a key that the token can see. */
  constructor(config: Config, variant: Variant, rights: Rights) {
    const { merged } = variant;
    this.config = config;
    this.variant = variant;
    this.merged = merged;
    this.rights = rights;
    this.hasPath = rights.read.hasConfig(config.address(''), config.isKept);
    this.hasLayers =
      merged.layers.every(({ document }) => rights.read.has(document.address(''))) &&
      (merged.layers.length > 0 || rights.read.has({ storage: config.storage, document: config.name, key: '' }));
    this.leaves = this.hasPath || this.hasLayers ? merged.leaves.all : this.#filter();
  }

  get isWhole(): boolean {
    return this.leaves.length === this.merged.leaves.all.length;
  }

  /** Whether anything of it shows. */
  get shows(): boolean {
    return this.hasPath || this.hasLayers || this.leaves.length > 0 || this.shownLayers.length > 0;
  }

  /** Those that are applied and that the token knows of, weakest first. */
  get shownLayers(): Layer[] {
    const winning = new Set(
      this.hasPath || this.hasLayers ? [] : this.leaves.map((leaf) => this.merged.originOf(leaf)?.layer),
    );
    return this.merged.layers.filter(
      (layer) =>
        !layer.onPlatform &&
        (this.hasPath ||
          winning.has(layer) ||
          this.rights.read.has(layer.document.address('')) ||
          this.readableIn(layer).length > 0),
    );
  }

  get layers(): string[] {
    return namesOf(this.shownLayers);
  }

  get rollouts(): readonly string[] {
    const { storage } = this.config;
    return this.variant.rollouts.filter((name) => this.hasPath || this.rights.read.reaches(storage, name));
  }

  get isResolved(): boolean {
    return this.config.gaps.length === 0;
  }

  /** The same on every node. It follows from nothing that the token may not see. */
  get version(): string {
    if (this.#version === undefined) {
      let text = String(this.isResolved);
      for (const leaf of this.leaves) {
        const value = reveal(this.rights, this.merged.served(leaf));
        text += `\n${leaf.key.length}:${leaf.key}${value.type}${+value.resolved}${+value.sensitive}${value.text.length}:${value.text}`;
        if (leaf.segments) text += JSON.stringify(leaf.segments);
      }
      this.#version = hash('sha256', text, 'base64url').slice(0, 22);
    }
    return this.#version;
  }

  /** The winning leaves at a key that the token may see. */
  at(key: string): readonly Leaf[] {
    const found = this.merged.leaves.at(mergeKey(key)) ?? [];
    if (this.isWhole) return found;
    this.#visible ??= new Set(this.leaves);
    return found.filter((leaf) => this.#visible?.has(leaf));
  }

  /** The leaves of a layer, winners or not, that the token may read as its document's. */
  readableIn({ document, leaves, prefix }: Layer): readonly Leaf[] {
    const { read } = this.rights;
    if (read.has(document.address(''))) return leaves.all;
    if (!read.reaches(document.storage, document.name)) return [];
    return leaves.all.filter(({ key }) => read.has(document.address(prefix + key)));
  }

  #filter(): Leaf[] {
    const { merged, config, rights } = this;
    const byPath = (key: string): boolean => rights.read.hasConfig(config.address(key), config.isKept);
    const visible = new Set(
      merged.leaves.all.filter((leaf) => {
        const origin = merged.originOf(leaf);
        return byPath(leaf.key) || (origin !== undefined && rights.read.has(addressOf(origin)));
      }),
    );
    const refuseHidden = (leaves: readonly Leaf[], verb: string, key: string): void => {
      const hidden = leaves.find((leaf) => !visible.has(leaf));
      if (!hidden) return;
      const { name } = merged.originOf(hidden)?.layer.document ?? config;
      throw new MollyError(
        'FORBIDDEN',
        `A layer that this token may not read ${verb} ${quote(key)}. Add ${config.path} to what it may read, or ${documentPath(config.storage, name)}.`,
      );
    };
    for (const leaf of visible) if (!byPath(leaf.key)) refuseHidden(merged.feedersOf(leaf), 'feeds', leaf.key);
    for (const layer of merged.layers.filter(({ onPlatform }) => !onPlatform)) {
      for (const leaf of this.readableIn(layer)) {
        // It has won, or lost to the same key, or to a list or a value that stands where one of its branches did.
        const key = mergeKey(leaf.key);
        const places = [key, ...branchesOf(key).slice(1).reverse()];
        refuseHidden(places.map((place) => merged.leaves.at(place)).find(Boolean) ?? [], 'overrides', key);
      }
    }
    return [...visible];
  }
}
