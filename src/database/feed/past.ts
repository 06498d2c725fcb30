import { namesOf } from '../../configs/layers.js';
import { readRevisions } from '../../journal/history.js';
import type { Change, Revision, Served } from '../../model/change.js';
import { MollyError } from '../../model/errors.js';
import { isWithin, type Place } from '../../model/leaf.js';
import { type Address, documentPath } from '../../model/path.js';
import type { Database } from '../database.js';
import type { Selection } from './selection.js';

export interface PastEntry {
  readonly place: Place;
  readonly value: Served;
}

/** The kept revisions up to `upTo` that have a selected change, newest first. */
export async function* history(database: Database, selection: Selection, upTo: number): AsyncGenerator<Revision> {
  for await (const revision of readRevisions(database.engine, selection.search(database.head.compacted, upTo, true))) {
    const selected = selection.select(revision);
    if (selected) yield selected;
  }
}

/**
 * What a key, or the branch under it, held at a revision: the present with every later change undone.
 * `document` is the real name, which may differ in case from the one asked for. `layers` are those that a config has
 * had since, unless that is its own document alone.
 */
export async function entriesAt(
  database: Database,
  address: Address,
  revision: number,
): Promise<{ document: string; layers: string[] | undefined; entries: PastEntry[] }> {
  if (revision > database.head.revision) await database.checkKept(revision);
  const { storage, profiles, key } = address;
  const { catalog } = database;
  const upTo = database.head.revision;
  const config = profiles === undefined ? undefined : catalog.configs.kept(storage, address.document, profiles);
  const present = profiles === undefined ? catalog.document(storage, address.document) : config?.merged;
  await database.checkKept(revision, profiles !== undefined);

  let name = present?.name;
  const layers = new Set(namesOf(config?.merged.layers ?? []));
  const firstChanges = new Map<string, Change>();
  const wants = (_storage: string, document: string): boolean => document === (name ?? document);
  const search = {
    after: revision,
    upTo,
    newestFirst: false,
    storage,
    document: address.document,
    profiles,
    key,
    wants,
  };
  for await (const { documents } of readRevisions(database.engine, search)) {
    const changed =
      documents.find(({ document }) => document === (name ?? address.document)) ?? (name ? undefined : documents[0]);
    for (const layer of changed?.layers ?? []) layers.add(layer);
    name ??= changed?.document;
    for (const change of changed?.changes ?? []) {
      if (isWithin(change.key, key) && !firstChanges.has(change.key)) firstChanges.set(change.key, change);
    }
    if (firstChanges.get(key)?.before) break;
  }

  if (profiles !== undefined && name === undefined && catalog.configs.recipe(storage, [address.document], profiles)) {
    const path = documentPath(storage, address.document, profiles);
    throw new MollyError('BAD_INPUT', `${path} is not an application in an environment, so its past is not kept.`);
  }
  const entries = new Map<string, PastEntry>();
  if (present)
    for (const leaf of present.leaves.at(key) ?? [])
      entries.set(leaf.key, { place: leaf, value: present.served(leaf) });
  for (const change of firstChanges.values()) {
    if (change.before) entries.set(change.key, { place: change, value: change.before });
    else entries.delete(change.key);
  }
  const exact = entries.get(key);
  const document = name ?? address.document;
  const isAlone = [...layers].every((layer) => layer === document);
  return { document, layers: isAlone ? undefined : [...layers], entries: exact ? [exact] : [...entries.values()] };
}
