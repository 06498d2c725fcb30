import { Document } from '../documents/document.js';
import { isTemplate, Leaves } from '../documents/leaves.js';
import { Overexpanded, Resolver } from '../documents/resolver.js';
import { mergeKey, mergeLeaves } from '../formats/merge.js';
import { MollyError } from '../model/errors.js';
import type { Leaf } from '../model/leaf.js';
import type { Address } from '../model/path.js';
import type { Catalog } from './catalog.js';
import { isActive } from './profiles.js';

const SHARED = 'application';

export interface Layer {
  readonly document: Document;
  readonly leaves: readonly Leaf[];
}

/** One document with its shared defaults and profiles layered over it. */
export interface Config {
  /** Weakest first. */
  readonly layers: readonly Layer[];
  /** Holds the winning leaves, and a resolution for the templates of every layer. */
  readonly merged: Document;
  /** Where each winning leaf stands in the layer that it came from. */
  readonly origins: ReadonlyMap<Leaf, Address>;
}

/** The documents that make a config, weakest first. As in Spring, no profile means the profile `default`. */
export function layersOf(
  catalog: Catalog,
  storage: string,
  names: readonly string[],
  given: readonly string[],
): Document[] {
  const shelf = catalog.shelf(storage);
  const profiles = given.length > 0 ? given : ['default'];
  const bases = [SHARED, ...names];
  const layers = [...bases, ...profiles.flatMap((profile) => bases.map((base) => `${base}-${profile}`))].flatMap(
    (name) => {
      const document = catalog.document(storage, name);
      if (!document) return [];
      const siblings = document.profile === undefined ? (shelf?.naming.byFile.get(document.file) ?? []) : [];
      const parts = siblings.flatMap((sibling) => shelf?.documents.get(sibling) ?? []);
      return [document, ...parts.filter(({ profile }) => profile !== undefined && isActive(profile, profiles))];
    },
  );
  return [...new Set(layers.reverse())].reverse();
}

/** Merges layers and resolves their references against the result. See `ResolverOptions` for `keepLocal`. */
export function buildConfig(catalog: Catalog, layers: readonly Layer[], keepLocal = false): Config | undefined {
  const strongest = layers.at(-1)?.document;
  if (!strongest) return undefined;
  const homes = new Map<Leaf, Document>();
  const first = new Map<string, Leaf>();
  for (const { document, leaves } of layers) {
    for (const leaf of leaves) {
      homes.set(leaf, document);
      if (!first.has(mergeKey(leaf.key))) first.set(mergeKey(leaf.key), leaf);
    }
  }
  const origins = new Map<Leaf, Address>();
  for (const winner of mergeLeaves(layers.map(({ leaves }) => leaves))) {
    // An override takes the nesting of what it overrides, and `a[0]` becomes `a.0`, so that content keeps its shape.
    const key = mergeKey(winner.key);
    const model = first.get(key);
    const segments = model?.key === key ? model.segments : undefined;
    const isAlike = key === winner.key && segments === winner.segments;
    origins.set(isAlike ? winner : { ...winner, key, segments }, (homes.get(winner) ?? strongest).address(winner.key));
  }
  const merged = new Document({ ...strongest, leaves: new Leaves([...origins.keys()]) });
  const resolver = new Resolver(catalog, catalog.limits, { keepLocal });
  try {
    for (const leaf of [...merged.leaves.templates, ...(keepLocal ? [...homes.keys()].filter(isTemplate) : [])]) {
      resolver.resolve(merged, leaf);
    }
  } catch (error) {
    throw error instanceof Overexpanded ? new MollyError('LIMIT_EXCEEDED', error.message) : error;
  }
  return { layers, merged, origins };
}
