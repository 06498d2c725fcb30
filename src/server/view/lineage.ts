import type { Config } from '../../configs/config.js';
import { addressOf, Merged } from '../../configs/merged.js';
import type { Resolution } from '../../documents/document.js';
import { mergeKey } from '../../formats/merge.js';
import { isWithin, type Leaf } from '../../model/leaf.js';
import { type Address, formatPath } from '../../model/path.js';
import { showsApplication } from './configs.js';
import type { Property } from './properties.js';
import type { View } from './view.js';

/** Where a property's leaves stand in documents: in a config, in the layers that won. */
function homesOf({ resolver, leaves }: Pick<Property, 'resolver' | 'leaves'>): Address[] {
  return leaves.flatMap((leaf) => {
    if (!(resolver instanceof Merged)) return resolver?.address(leaf.key) ?? [];
    const origin = resolver.originOf(leaf);
    return origin ? [addressOf(origin)] : [];
  });
}

function pathsOf(view: View, addresses: readonly Address[]): string[] {
  return view.budget.look(addresses.length)
    ? [...new Set(addresses.filter((address) => view.mayRead(address)).map(formatPath))]
    : [];
}

/** In a config they name the layers that were really read. */
export function referencesOf(view: View, { resolver, leaves }: Property): string[] {
  const addresses = leaves.flatMap((leaf) => {
    const reads = resolver?.resolutions.get(leaf)?.reads ?? [];
    if (!(resolver instanceof Merged) || resolver.twin) return reads;
    return [...homesOf({ resolver, leaves: resolver.feedersOf(leaf) }), ...reads];
  });
  return pathsOf(view, addresses);
}

/** The index also holds readers of names that differ in case, and placeholders that are not references yet. */
function readersAt(view: View, address: Address): Resolution[] {
  return view.catalog.readers
    .ofProperty(address)
    .filter(({ reads }) =>
      reads.some((read) => read.storage === address.storage && read.document === address.document),
    );
}

/** A reader that its own file overrides is not what its path serves. */
function isServed({ catalog }: View, reader: Resolution): boolean {
  const document = catalog.document(reader.owner.storage, reader.owner.document);
  const leaf = document?.leaves.get(reader.owner.key);
  return leaf !== undefined && document?.resolutions.get(leaf) === reader;
}

export function readersOf(view: View, property: Property): string[] {
  const readers = homesOf(property).flatMap((home) => readersAt(view, home));
  const owners = readers.filter((reader) => isServed(view, reader)).map(({ owner }) => owner);
  return pathsOf(view, owners).sort();
}

/** The property of each layer that sets a config's key, strongest first. */
export function originsOf(view: View, { resolver: merged, leaves: [leaf], key }: Property): Property[] {
  if (!(merged instanceof Merged) || leaf?.key !== key) return [];
  const winner = merged.originOf(leaf);
  return merged.originsOf(leaf).flatMap((origin) => {
    const address = addressOf(origin);
    const { document } = origin.layer;
    const isWinner = origin.leaf === winner?.leaf;
    if (!isWinner && !view.mayRead(address)) return [];
    const inDocument = document.leaves.get(address.key);
    const own = inDocument?.text === origin.leaf.text ? inDocument : origin.leaf;
    const [resolver, shown] = isWinner ? [merged, leaf] : [document, own];
    const served = resolver.served(shown);
    const isSensitive = served.sensitive || merged.isMarkedSensitive(origin.leaf);
    return [{ ...address, served: view.reveal(served, isSensitive), resolver, leaves: [shown] }];
  });
}

/** The kept configs whose values depend on a property, through layers and references. */
export function usersOf(view: View, property: Property): string[] {
  const { catalog, budget } = view;
  const homes = homesOf(property);
  /** By storage and document, the keys whose values depend on it there. */
  const tainted = new Map<string, { readonly home: Address; readonly keys: Set<string> }>();
  function keysIn(home: Address): Set<string> {
    const id = `${home.storage}/${home.document}`;
    const entry = tainted.get(id) ?? { home, keys: new Set<string>() };
    tainted.set(id, entry);
    return entry.keys;
  }
  const pending = [...homes];
  for (let address = pending.pop(); address && budget.look(1); address = pending.pop()) {
    const keys = keysIn(address);
    if (keys.has(address.key)) continue;
    keys.add(address.key);
    for (const reader of readersAt(view, address)) {
      if (isServed(view, reader)) pending.push(reader.owner);
      // No reference reads it, but a config that has its document may serve it.
      else keysIn(reader.owner);
    }
  }
  const isTainted = ({ storage, document, key }: Address): boolean => {
    const keys = tainted.get(`${storage}/${document}`)?.keys;
    return keys !== undefined && (keys.has(key) || [...keys].some((one) => isWithin(one, key)));
  };
  const paths = new Set(homes.map(formatPath));
  function dependsOnIt(merged: Merged): boolean {
    const isHome = (leaf: Leaf | undefined): boolean =>
      leaf !== undefined && homesOf({ resolver: merged, leaves: [leaf] }).some((home) => paths.has(formatPath(home)));
    const keys = homes.flatMap(({ key }) => [mergeKey(key), mergeKey(key.replace(/^\d+\./, ''))]);
    return (
      budget.look(keys.length + merged.resolutions.size) &&
      (keys.some((key) => isHome(merged.leaves.get(key))) ||
        [...merged.resolutions.values()].some(({ reads }) => reads.some(isTainted)))
    );
  }
  const near = [...tainted.values()].flatMap(({ home: { storage, document } }): readonly Config[] => {
    const file = catalog.document(storage, document)?.file;
    return file === undefined || !view.rights.read.reaches(storage) ? [] : catalog.configs.near(storage, file);
  });
  return [...new Set(near)]
    .filter((config) => showsApplication(view, config) && config.merges.some(dependsOnIt))
    .map(({ path }) => path)
    .sort();
}
