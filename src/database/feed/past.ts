import { readRevisions } from '../../journal/history.js';
import type { Change, Revision, Served } from '../../model/change.js';
import { isWithin, type Place } from '../../model/leaf.js';
import type { Address } from '../../model/path.js';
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
 * `document` is the real name, which may differ in case from the one asked for.
 */
export async function entriesAt(
  database: Database,
  address: Address,
  revision: number,
): Promise<{ document: string; entries: PastEntry[] }> {
  if (revision > database.head.revision) await database.checkKept(revision);
  const { storage, key } = address;
  const upTo = database.head.revision;
  const present = database.catalog.document(storage, address.document);
  await database.checkKept(revision);

  let name = present?.name;
  const firstChanges = new Map<string, Change>();
  const wants = (_storage: string, document: string): boolean => document === (name ?? document);
  const search = { after: revision, upTo, newestFirst: false, storage, document: address.document, key, wants };
  for await (const { documents } of readRevisions(database.engine, search)) {
    const changed =
      documents.find(({ document }) => document === (name ?? address.document)) ?? (name ? undefined : documents[0]);
    name ??= changed?.document;
    for (const change of changed?.changes ?? []) {
      if (isWithin(change.key, key) && !firstChanges.has(change.key)) firstChanges.set(change.key, change);
    }
    if (firstChanges.get(key)?.before) break;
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
  return { document: name ?? address.document, entries: exact ? [exact] : [...entries.values()] };
}
