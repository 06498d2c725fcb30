import { errorAt } from '../documents/binding.js';
import { Document, type World } from '../documents/document.js';
import { leavesOf } from '../documents/leaves.js';
import type { Frozen } from '../documents/memory.js';
import { isSensitiveSince } from '../documents/sensitivity.js';
import type { Holdings } from '../documents/shelf.js';
import type { Leaf } from '../model/leaf.js';
import type { Address } from '../model/path.js';
import type { Problem } from '../model/problem.js';
import type { Layer } from './layers.js';
import type { Merged } from './merged.js';
import type { Surroundings } from './merging.js';

export function sensitiveKeys(merged: Merged): string[] {
  return merged.leaves.all.filter((leaf) => merged.isSensitive(leaf)).map(({ key }) => key);
}

/** Keeps what a good config was made from, in the `holdings` that it was made in. `extra` are its roll-outs' layers. */
export function freeze(merged: Merged, extra: readonly Layer[], holdings: Holdings, revision: number): Frozen {
  const documents = new Set([...merged.layers, ...extra].map(({ document }) => document));
  const resolutions = [merged, ...documents].flatMap((document) => [...document.resolutions.values()]);
  const outside = new Map<Document, Map<Leaf, Leaf>>();
  // An escape goes or stays by whether its target exists, so what is only awaited counts too.
  const places = resolutions.flatMap(({ reads, awaits }) => [...reads, ...awaits]);
  // Branches first, so that their keys keep their order.
  for (const read of places.sort((a, b) => a.key.length - b.key.length)) {
    const home = holdings.document(read.storage, read.document);
    if (!home) continue;
    const leaves = outside.get(home) ?? new Map<Leaf, Leaf>();
    outside.set(home, leaves);
    for (const leaf of home.leaves.at(read.key) ?? []) {
      const { type, text, resolved, sensitive } = home.served(leaf);
      if (resolved) leaves.set(leaf, { ...leaf, type, text, sensitive, literal: true });
    }
  }
  const variables = resolutions
    .flatMap((resolution) => resolution.variables)
    .map((name) => [name, holdings.variable(name)]);
  return {
    revision,
    layers: merged.layers.map(({ document: { name, file }, leaves, prefix, condition, onPlatform }) => ({
      name,
      file,
      prefix,
      condition,
      onPlatform,
      leaves: leaves.all,
    })),
    outside: [...outside].map(([{ storage, name }, leaves]) => ({ storage, name, leaves: [...leaves.values()] })),
    variables: Object.fromEntries(variables.filter(([, value]) => value !== undefined)),
    sensitive: sensitiveKeys(merged),
    found: [...merged.found],
  };
}

/** The layers and the world of a last good version. Whatever has been sensitive since is marked so. */
export function thaw(frozen: Frozen, storage: string, holdings: Holdings): { layers: Layer[]; world: Surroundings } {
  function documentOf(home: string, name: string, file: string, all: readonly Leaf[], prefix = ''): Document {
    const isHidden = ({ key }: Leaf): boolean =>
      isSensitiveSince(holdings, { storage: home, document: name, key: prefix + key }, frozen.revision);
    const hidden = new Set(all.filter(isHidden).map(({ key }) => key));
    const hides = (key: string): boolean => hidden.has(key);
    return new Document({ storage: home, name, file, profile: undefined, leaves: leavesOf(all), hides });
  }
  const layers = frozen.layers.map(({ name, file, leaves, prefix, condition, onPlatform }) => {
    const document = documentOf(storage, name, file, leaves, prefix);
    return { document, leaves: document.leaves, prefix, condition, onPlatform };
  });
  const outside = frozen.outside.map((one) => documentOf(one.storage, one.name, '', one.leaves));
  return { layers, world: frozenWorld(outside, frozen, holdings.limits) };
}

/** Where a roll-out on a held config reads what is there today and was not kept, and so gets a fallback or a part. */
export function unkeptReads(merged: Merged, layers: readonly Layer[], held: World, today: World): Problem[] {
  const isUnkept = ({ storage, document, key }: Address): boolean => {
    const kept = held.document(storage, document)?.leaves;
    return (today.document(storage, document)?.leaves.at(key) ?? []).some((leaf) => !kept?.get(leaf.key));
  };
  const isUnset = (name: string): boolean => held.variable(name) === undefined && today.variable(name) !== undefined;
  const message = "reads something that the config's last good version did not. Mend the config first.";
  return merged.leaves.templates.flatMap((leaf) => {
    const { reads = [], awaits = [], variables = [] } = merged.resolutions.get(leaf) ?? {};
    const isOwn = layers.some((layer) => layer === merged.originOf(leaf)?.layer);
    return isOwn && ([...reads, ...awaits].some(isUnkept) || variables.some(isUnset))
      ? [merged.problemAt(leaf, errorAt(leaf, 'BAD_ROLLOUT', message))]
      : [];
  });
}

function frozenWorld(outside: readonly Document[], { variables }: Frozen, limits: Holdings['limits']): Surroundings {
  return {
    limits,
    document(storage, name) {
      const inStorage = outside.filter((document) => document.storage === storage);
      return (
        inStorage.find((document) => document.name === name) ??
        inStorage.find((document) => document.name.toLowerCase() === name.toLowerCase())
      );
    },
    variable: (name) => (Object.hasOwn(variables, name) ? variables[name] : undefined),
  };
}
