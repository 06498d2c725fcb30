import { baseName, isSchemaFile } from '../model/file-name.js';
import { type Leaf, sameLeaf } from '../model/leaf.js';
import { optionsInForce, SETTINGS_FILE } from '../model/options.js';
import type { Section } from '../model/reading.js';
import type { FileState, StorageUpdate } from '../model/state.js';
import type { Work } from '../tools/slices.js';
import { Document } from './document.js';
import { type Leaves, leavesOf } from './leaves.js';
import { Naming, type Present, sameNames, stemOf } from './naming.js';
import { sensitiveMatcher } from './sensitivity.js';
import type { Shelf } from './shelf.js';

export interface Replacement {
  readonly before: Document | undefined;
  readonly after: Document | undefined;
}

/** What a draft changes in one storage. `shelf` still holds the published maps; it is undefined for a removal. */
export interface Overlay {
  readonly shelf: Shelf | undefined;
  readonly files: Map<string, FileState | null>;
  readonly documents: Map<string, Replacement>;
  /** The files that come, go or read differently. Undefined when any document may have changed. */
  readonly reread: readonly string[] | undefined;
}

const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/** Makes a new document, not yet resolved, for each one whose file, name, schema or sensitivity changes. */
export function* shelve(storage: string, update: StorageUpdate, earlier: Shelf | undefined): Work<Overlay> {
  const state = update.state === undefined ? earlier?.state : update.state;
  const files = new Map(update.files);
  const documents = new Map<string, Replacement>();
  if (!state) {
    for (const [name, before] of earlier?.documents ?? []) documents.set(name, { before, after: undefined });
    return { shelf: undefined, files, documents, reread: undefined };
  }

  const stateOf = (file: string): FileState | undefined =>
    (files.has(file) ? files.get(file) : earlier?.files.get(file)) ?? undefined;
  const changed = [...files.keys()].filter((file) => {
    const [was, is] = [earlier?.files.get(file), stateOf(file)];
    return was?.reading !== is?.reading || !was !== !is;
  });
  const given = optionsInForce(state.options, stateOf(SETTINGS_FILE)?.reading?.settings);
  const options = earlier && same(given, earlier.options) ? earlier.options : given;
  const globs = options.sensitive ?? [];
  // The earlier matcher is kept while the globs are the same, so that its documents need no rebuilding.
  let hides = earlier?.hides;
  if (!same(globs, earlier?.options.sensitive ?? [])) hides = globs.length > 0 ? sensitiveMatcher(globs) : undefined;

  const renamed = changed.filter((file) => !sameNames(earlier?.files.get(file), stateOf(file)));
  let amended = earlier?.naming;
  if (amended && renamed.length > 0)
    amended = yield* amended.amended(new Map(renamed.map((file) => [file, stateOf(file)])));
  const naming = amended ?? (yield* Naming.of(presentFiles(earlier, files)));
  const shelf: Shelf = {
    state,
    options,
    hides,
    naming,
    files: earlier?.files ?? new Map(),
    documents: earlier?.documents ?? new Map(),
  };

  const formerNames = amended ? renamed.flatMap((file) => earlier?.naming.byFile.get(file) ?? []) : undefined;
  for (const name of formerNames ?? shelf.documents.keys()) {
    if (naming.fileOf(name) === undefined) documents.set(name, { before: shelf.documents.get(name), after: undefined });
  }
  const isLocal = amended !== undefined && options === earlier?.options;
  const newSchemas = new Set(changed.filter(isSchemaFile).map(baseName));
  const described = [...newSchemas].flatMap((base) => naming.filesOf(stemOf(`${base}.yml`)));
  const isJudgedAnew = (file: string): boolean =>
    newSchemas.has(baseName(file)) || (options !== earlier?.options && naming.schemas.has(baseName(file)));
  for (const file of isLocal ? new Set([...changed, ...described]) : naming.byFile.keys()) {
    const reading = stateOf(file)?.reading;
    for (const [i, { profile, leaves: all }] of (reading?.parts ?? []).entries()) {
      const name = naming.byFile.get(file)?.[i] ?? '';
      const before = shelf.documents.get(name);
      if (before?.leaves.all === all && before.file === file && before.hides === hides && !isJudgedAnew(file)) continue;
      const leaves = leavesOf(all);
      const overridden = reading?.sections && overriddenIn(reading.sections, profile, leaves);
      const after = new Document({ storage, name, file, profile, leaves, overridden, hides });
      documents.set(name, { before, after });
      yield;
    }
  }
  return { shelf, files, documents, reread: isLocal ? changed : undefined };
}

/** Sections that read as the items of a list have a prefix, and override nothing. */
function overriddenIn(sections: readonly Section[], profile: string | undefined, document: Leaves): Leaf[] {
  const own = sections.filter(({ part, prefix }) => part === profile && prefix === '');
  if (own.length < 2) return [];
  return own.flatMap(({ leaves }) => leaves.filter((leaf) => !sameLeaf(leaf, document.get(leaf.key))));
}

function presentFiles(earlier: Shelf | undefined, files: Overlay['files']): Map<string, Present> {
  const present = new Map<string, Present>(earlier?.files);
  for (const [file, state] of files) {
    if (state) present.set(file, state);
    else present.delete(file);
  }
  return present;
}
