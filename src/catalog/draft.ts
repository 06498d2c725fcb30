import { diff } from '../documents/diff.js';
import { Document, type Resolution, type World } from '../documents/document.js';
import { isTemplate, Leaves } from '../documents/leaves.js';
import { Naming, sameNames } from '../documents/naming.js';
import type { Published } from '../documents/published.js';
import { Resolver } from '../documents/resolver.js';
import { validate } from '../documents/schema.js';
import { type Shelf, sensitiveMatcher } from '../documents/shelf.js';
import { compareDocuments, type DocumentChanges } from '../model/change.js';
import { baseName, isSchemaFile } from '../model/file-name.js';
import type { Leaf } from '../model/leaf.js';
import type { Reading } from '../model/reading.js';
import type { FileState, StorageUpdate, Update, Variables } from '../model/state.js';
import type { Work } from '../tools/slices.js';

export interface Replacement {
  readonly before: Document | undefined;
  readonly after: Document | undefined;
}

/** What a draft changes in one storage. `shelf` still holds the published maps; it is undefined for a removal. */
export interface Overlay {
  readonly shelf: Shelf | undefined;
  readonly files: Map<string, FileState | null>;
  readonly documents: Map<string, Replacement>;
}

/** The catalog as it would be after an update, built beside it. Readers see none of it until it is published. */
export class Draft implements World {
  readonly overlays = new Map<string, Overlay>();
  readonly variables: Variables;
  readonly #catalog: Published;

  constructor(catalog: Published, variables: Variables) {
    this.#catalog = catalog;
    this.variables = variables;
  }

  document(storage: string, given: string): Document | undefined {
    const overlay = this.overlays.get(storage);
    if (!overlay) return this.#catalog.document(storage, given);
    const name = overlay.shelf?.naming.find(given);
    return name === undefined ? undefined : (overlay.documents.get(name)?.after ?? overlay.shelf?.documents.get(name));
  }

  variable(name: string): string | undefined {
    return Object.hasOwn(this.variables, name) ? this.variables[name] : undefined;
  }

  file(storage: string, file: string): FileState | undefined {
    const updated = this.overlays.get(storage)?.files.get(file);
    return updated === undefined ? this.#catalog.shelf(storage)?.files.get(file) : (updated ?? undefined);
  }

  replacements(): Replacement[] {
    return [...this.overlays.values()].flatMap(({ documents }) => [...documents.values()]);
  }

  /** Throws `Overexpanded`, unless the update is `trusted`. */
  *build(update: Update, trusted: boolean): Work<void> {
    for (const [storage, change] of update.storages) yield* this.#shelve(storage, change);
    yield* this.#invalidate(update.variables !== undefined);
    const resolver = new Resolver(this, this.#catalog.limits, { trusted });
    const documents = this.replacements().flatMap(({ after }) => after ?? []);
    for (const document of documents) {
      for (const leaf of document.leaves.templates) {
        resolver.resolve(document, leaf);
        yield;
      }
    }
    for (const document of documents) {
      const schemaFile = this.overlays.get(document.storage)?.shelf?.naming.schemas.get(baseName(document.file));
      const schema = schemaFile === undefined ? undefined : this.file(document.storage, schemaFile)?.reading;
      if (schemaFile && schema && document.profile === undefined)
        document.violations = validate(document, schema, schemaFile);
      yield;
    }
  }

  *changes(): Work<DocumentChanges[]> {
    const documents: DocumentChanges[] = [];
    for (const [storage, overlay] of this.overlays) {
      for (const [document, { before, after }] of overlay.documents) {
        const changes = diff(before, after);
        if (changes.length > 0) documents.push({ storage, document, changes });
        yield;
      }
    }
    return documents.sort(compareDocuments);
  }

  /** Dates the files whose values changed through references alone, and answers them. */
  date(changed: readonly DocumentChanges[], revision: number): { storage: string; file: string }[] {
    return changed.flatMap(({ storage, document }) => {
      const overlay = this.overlays.get(storage);
      const file = overlay?.documents.get(document)?.after?.file;
      const state = file === undefined ? undefined : this.file(storage, file);
      if (file === undefined || !state || state.revision === revision) return [];
      overlay?.files.set(file, { ...state, revision });
      return [{ storage, file }];
    });
  }

  /** Makes a new document, not yet resolved, for each one whose file, name, schema or sensitivity changes. */
  *#shelve(storage: string, update: StorageUpdate): Work<void> {
    const earlier = this.#catalog.shelf(storage);
    const state = update.state === undefined ? earlier?.state : (update.state ?? undefined);
    const files = new Map(update.files);
    const documents = new Map<string, Replacement>();
    const readingOf = (file: string): Reading | undefined =>
      (files.has(file) ? files.get(file) : earlier?.files.get(file))?.reading;
    const changed = [...files.keys()].filter((file) => readingOf(file) !== earlier?.files.get(file)?.reading);
    const everyFile = (): Set<string> => new Set([...(earlier?.files.keys() ?? []), ...files.keys()]);
    const keepsNames = earlier && changed.every((file) => sameNames(readingOf(file), earlier.files.get(file)?.reading));
    const shelf: Shelf | undefined = state && {
      state,
      hides: sensitiveMatcher(state, earlier),
      naming: keepsNames ? earlier.naming : yield* Naming.of(withReadings(everyFile(), readingOf)),
      files: earlier?.files ?? new Map(),
      documents: earlier?.documents ?? new Map(),
    };
    this.overlays.set(storage, { shelf, files, documents });

    if (shelf?.naming !== earlier?.naming) {
      for (const [name, before] of earlier?.documents ?? []) {
        if (shelf?.naming.find(name) !== name) documents.set(name, { before, after: undefined });
      }
    }
    if (!shelf) return;
    const newSchemas = new Set(changed.filter(isSchemaFile).map(baseName));
    const isLocal = keepsNames && shelf.hides === earlier.hides && newSchemas.size === 0;
    for (const file of isLocal ? changed : shelf.naming.byFile.keys()) {
      for (const [i, { profile, leaves: all }] of (readingOf(file)?.parts ?? []).entries()) {
        const name = shelf.naming.byFile.get(file)?.[i] ?? '';
        const before = shelf.documents.get(name);
        const sameLeaves = before?.leaves.all === all;
        if (sameLeaves && before.file === file && before.hides === shelf.hides && !newSchemas.has(baseName(file)))
          continue;
        const leaves = sameLeaves ? before.leaves : new Leaves(all);
        documents.set(name, {
          before,
          after: new Document({ storage, name, file, profile, leaves, hides: shelf.hides }),
        });
        yield;
      }
    }
  }

  /** Takes the resolution away from everything that reads a changed key, however indirectly. */
  *#invalidate(variablesChanged: boolean): Work<void> {
    const { readers } = this.#catalog;
    const pending: Resolution[] = variablesChanged ? readers.ofVariables() : [];
    for (const [storage, { documents }] of this.overlays) {
      for (const [name, replacement] of documents) {
        for (const [key, found] of readers.ofDocument(storage, name) ?? []) {
          if (!isUntouched(replacement, key)) for (const reader of found) pending.push(reader);
        }
        yield;
      }
    }
    for (let reader = pending.pop(); reader; reader = pending.pop()) {
      const document = this.#editable(reader.owner.storage, reader.owner.document);
      const leaf = document?.leaves.get(reader.owner.key);
      if (leaf && document?.resolutions.delete(leaf))
        for (const next of readers.ofProperty(reader.owner)) pending.push(next);
      yield;
    }
  }

  /** The draft's own copy of a published document. */
  #editable(storage: string, name: string): Document | undefined {
    const overlay = this.overlays.get(storage) ?? {
      shelf: this.#catalog.shelf(storage),
      files: new Map(),
      documents: new Map(),
    };
    this.overlays.set(storage, overlay);
    const before = overlay.shelf?.documents.get(name);
    if (before && !overlay.documents.has(name)) {
      overlay.documents.set(name, { before, after: new Document(before, new Map(before.resolutions)) });
    }
    return overlay.documents.get(name)?.after;
  }
}

function* withReadings(
  files: Iterable<string>,
  readingOf: (file: string) => Reading | undefined,
): Generator<[string, Reading]> {
  for (const file of files) {
    const reading = readingOf(file);
    if (reading) yield [file, reading];
  }
}

/** Whether a reader of this key is sure to get what it got before. */
function isUntouched({ before, after }: Replacement, key: string): boolean {
  if (!before || !after || before.hides !== after.hides) return false;
  const [was, is] = [before.leaves.at(key), after.leaves.at(key)];
  if (!was || !is) return was === is;
  return was.length === is.length && was.every((leaf, i) => isSamePlainLeaf(leaf, is[i]));
}

function isSamePlainLeaf(a: Leaf, b: Leaf | undefined): boolean {
  const same =
    a.key === b?.key && a.type === b.type && a.text === b.text && a.tag === b.tag && a.sensitive === b.sensitive;
  return same && !isTemplate(a) && !isTemplate(b) && JSON.stringify(a.segments) === JSON.stringify(b.segments);
}
