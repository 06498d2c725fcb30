import { Catalog } from '../../catalog/catalog.js';
import { type OfflineOptions, readOffline } from '../../database/intake/offline.js';
import type { Wants } from '../../database/intake/storage-context.js';
import { baseName, isSchemaFile } from '../../model/file-name.js';
import { SETTINGS_FILE } from '../../model/options.js';
import type { StorageUpdate, Variables } from '../../model/state.js';
import { assumedVariables } from './assumed.js';
import type { Source } from './sources.js';

export interface LoadOptions extends Pick<OfflineOptions, 'limits' | 'identities' | 'options'> {
  readonly variables: Variables;
  /** Whether a variable that is not among `variables` counts as set. */
  readonly assumeEnv: boolean;
}

/** The files that were asked for, the documents that are `needed` (by their folded names), and the schemas of both. */
function narrowedTo(asked: ReadonlySet<string>, needed: ReadonlySet<string>): Wants {
  const wanted = [...needed, ...[...asked].map((file) => baseName(file).toLowerCase())];
  const isNeeded = (file: string): boolean =>
    isSchemaFile(file) ? wanted.includes(baseName(file).toLowerCase()) : needed.has(baseName(file).toLowerCase());
  return {
    wantsFile: (file) => asked.has(file) || isNeeded(file),
    wantsFolder: (folder) => wanted.some((base) => base.startsWith(`${folder.toLowerCase()}/`)),
  };
}

/** Reads the sources, and again with the neighbours that a single file refers to, until none is missing. */
export async function load(sources: ReadonlyMap<string, Source>, options: LoadOptions): Promise<Catalog> {
  const needed = new Map(
    [...sources.values()].flatMap(({ name, files }) => (files ? [[name, new Set<string>()]] : [])),
  );
  for (;;) {
    const storages = new Map<string, StorageUpdate>();
    for (const { name, directory, files } of sources.values()) {
      const only = files && narrowedTo(files, needed.get(name) ?? new Set());
      storages.set(name, (await readOffline(name, directory, { ...options, only })).update);
    }
    const variables = { ...(options.assumeEnv && assumedVariables(storages.values())), ...options.variables };
    const catalog = new Catalog(options.limits);
    const draft = await catalog.stage({ storages, variables });
    catalog.publish(draft, 0);
    if (needed.size === 0) return catalog;
    const resolutions = draft.replacements().flatMap(({ after }) => [...(after?.resolutions.values() ?? [])]);
    let isComplete = true;
    for (const { storage, document } of resolutions.flatMap(({ reads, awaits }) => [...reads, ...awaits])) {
      const names = needed.get(storage);
      if (!names || catalog.document(storage, document) || names.has(document.toLowerCase())) continue;
      names.add(document.toLowerCase()).add(document.toLowerCase().replace(/@.*/, ''));
      isComplete = false;
    }
    if (isComplete) return catalog;
  }
}

/** Then no one knows which values are sensitive, in that storage or in those that read it. */
export const hasBrokenSettings = (catalog: Catalog): boolean =>
  catalog.shelves().some(({ files }) => files.get(SETTINGS_FILE)?.errors.length);
