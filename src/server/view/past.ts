import { guardingNames } from '../../configs/layers.js';
import type { Database } from '../../database/database.js';
import { entriesAt, type PastEntry } from '../../database/feed/past.js';
import { MollyError } from '../../model/errors.js';
import { type Address, documentPath } from '../../model/path.js';
import { branchValue, type Property } from './properties.js';
import type { View } from './view.js';

/** An entry as the token may see it, with the text that it really has. */
export interface SeenEntry extends PastEntry {
  readonly real: PastEntry['value'];
}

export const hiddenPastError = (path: string): MollyError =>
  new MollyError('FORBIDDEN', `${path} has a layer that this token may not read. Add that path to what it may read.`);

/** Refuses to follow a config, or to look into its past, where the token would be given only a part of it. */
export function checkMayFollow(view: View, { storage, document, profiles, key }: Address): void {
  const config = profiles === undefined ? undefined : view.catalog.configs.kept(storage, document, profiles);
  if (!config || !view.rights.read.reaches(storage)) return;
  const entry = { storage, document: config.name, profiles, layers: guardingNames(config.name, config.merged.layers) };
  const isLeaf = ({ key }: { key: string }): boolean => view.mayReadPast(entry, key);
  if (!view.mayReadPast(entry, key) && !config.leaves.at(key)?.some(isLeaf)) throw hiddenPastError(config.path);
}

/** What a document, a config or a branch held at a revision. */
export async function pastEntries(
  view: View,
  database: Database,
  asked: Address,
  revision: number,
): Promise<{ document: string; entries: SeenEntry[] }> {
  const { storage, profiles } = asked;
  if (!view.rights.read.reaches(storage) || !view.budget.readJournal())
    return { document: asked.document, entries: [] };
  checkMayFollow(view, asked);
  const { document, layers, entries: all } = await entriesAt(database, asked, revision);
  const entries = all
    .filter(({ place }) => view.mayReadPast({ storage, document, profiles, layers }, place.key))
    .map(({ place, value }) => {
      const isSensitive = value.sensitive || view.isSensitiveSince({ ...asked, document, key: place.key }, revision);
      return { place, value: view.reveal(value, isSensitive), real: value };
    });
  if (layers && entries.length === 0 && all.length > 0 && view.rights.read.reaches(storage, document))
    throw hiddenPastError(documentPath(storage, document, profiles));
  return { document, entries };
}

export async function findPastProperty(
  view: View,
  database: Database,
  asked: Address,
  revision: number,
): Promise<Property | undefined> {
  const { document, entries } = await pastEntries(view, database, asked, revision);
  const [first] = entries;
  if (!first) return undefined;
  const isLeaf = first.place.key === asked.key;
  if (!isLeaf && !view.budget.spend(entries.length)) return undefined;
  const served = isLeaf ? first.value : branchValue(view, entries, asked.key);
  return { ...asked, document, served, resolver: undefined, leaves: [] };
}
