import { baseName } from '../model/file-name.js';
import { type Leaf, sameLeaf, sameNesting } from '../model/leaf.js';
import type { Limits } from '../model/limits.js';
import type { FileState, Update, Variables } from '../model/state.js';
import type { Work } from '../tools/slices.js';
import { Document, type Resolution, type Short } from './document.js';
import { isTemplate } from './leaves.js';
import type { MemoryDraft } from './memory.js';
import type { Readers } from './readers.js';
import { Resolver } from './resolver.js';
import { validate } from './schema.js';
import { unveiledKeys, veil } from './sensitivity.js';
import type { Holdings, Shelf } from './shelf.js';
import { type Overlay, type Replacement, shelve } from './shelving.js';

/** What is being served, as a draft sees it. */
export interface Published extends Holdings {
  readonly revision: number;
  readonly readers: Readers;
}

/** What the documents need to know of the configs that they are layers of. */
export interface Layering {
  /** Whether there are configs that hold the document, and each has the key. */
  supplies(document: Document, key: string): boolean;
  hasDefaultEnvironment(storage: string): boolean;
}

interface Course {
  readonly hasVariables: boolean;
  readonly trusted: boolean;
  readonly accepted: string | undefined;
}

/** The documents as they would be after an update, built beside the published ones. */
export class DocumentStage implements Holdings {
  readonly overlays = new Map<string, Overlay>();
  readonly limits: Limits;
  readonly variables: Variables;
  readonly memory: MemoryDraft;
  readonly #published: Published;

  constructor(published: Published, variables: Variables, memory: MemoryDraft) {
    this.#published = published;
    this.limits = published.limits;
    this.variables = variables;
    this.memory = memory;
  }

  shelf(storage: string): Shelf | undefined {
    const overlay = this.overlays.get(storage);
    return overlay ? overlay.shelf : this.#published.shelf(storage);
  }

  document(storage: string, given: string): Document | undefined {
    const overlay = this.overlays.get(storage);
    if (!overlay) return this.#published.document(storage, given);
    const name = overlay.shelf?.naming.find(given);
    return name === undefined ? undefined : (overlay.documents.get(name)?.after ?? overlay.shelf?.documents.get(name));
  }

  variable(name: string): string | undefined {
    return Object.hasOwn(this.variables, name) ? this.variables[name] : undefined;
  }

  file(storage: string, file: string): FileState | undefined {
    const updated = this.overlays.get(storage)?.files.get(file);
    return updated === undefined ? this.#published.file(storage, file) : (updated ?? undefined);
  }

  replacements(): Replacement[] {
    return [...this.overlays.values()].flatMap(({ documents }) => [...documents.values()]);
  }

  *shelve(update: Update): Work<void> {
    for (const [storage, change] of update.storages)
      this.overlays.set(storage, yield* shelve(storage, change, this.#published.shelf(storage)));
  }

  /** Throws `Overexpanded`, unless the update is `trusted`. */
  *resolve({ hasVariables, trusted, accepted }: Course, layering: Layering): Work<void> {
    yield* this.#invalidate(hasVariables);
    // One that names its own key never resolved.
    const isLost = (document: Document, short: Short, leaf: Leaf): boolean =>
      short.key !== leaf.key && this.#isLost(document, short, accepted, layering);
    const resolver = new Resolver(this, this.limits, { trusted, isLost });
    const replacements = this.replacements();
    for (const { after } of replacements) {
      if (!after) continue;
      for (const leaf of after.leaves.templates.concat(after.overridden.filter(isTemplate))) {
        resolver.resolve(after, leaf);
        yield;
      }
    }
    for (const replacement of replacements) {
      if (replacement.after) this.#judge(replacement.after, layering);
      if (!this.memory.isReplay) this.#remember(replacement);
      yield;
    }
    for (const [storage, { shelf }] of this.overlays) {
      const former = this.#published.shelf(storage)?.options.sensitive ?? [];
      const dropped = former.filter((glob) => !shelf?.options.sensitive?.includes(glob));
      veil(this.memory, { storage, document: '' }, dropped, this.#published.revision);
    }
  }

  #judge(document: Document, layering: Layering): void {
    const { storage, file, profile } = document;
    const schemaFile = this.shelf(storage)?.naming.schemas.get(baseName(file));
    const reading = schemaFile === undefined ? undefined : this.file(storage, schemaFile)?.reading;
    if (!schemaFile || !reading || profile !== undefined) return;
    const mayLack = !layering.hasDefaultEnvironment(storage);
    document.violations = validate(document, { file: schemaFile, reading }, { mayLack });
  }

  /** Whether a placeholder that names nothing did once, and so must not be served as text. */
  #isLost(document: Document, short: Short, accepted: string | undefined, layering: Layering): boolean {
    const { storage, name } = document;
    const isMarked = this.memory.get('lost', document.address(''))?.includes(short.source) ?? false;
    if (this.memory.isReplay) return isMarked;
    if (accepted === storage) return false;
    if (!isMarked && !this.overlays.get(storage)?.documents.get(name)?.before?.found.has(short.source)) return false;
    return this.#hasOutsideReaders(document) || !layering.supplies(document, short.key);
  }

  /** A reference reads the document alone, so no other layer makes up for a key there. */
  #hasOutsideReaders(document: Document): boolean {
    const { storage, name, leaves } = document;
    for (const [key, readers] of this.#published.readers.ofDocument(storage, name) ?? []) {
      const isOutside = [...readers].some(({ owner }) => owner.storage !== storage || owner.document !== name);
      if (isOutside && leaves.at(key)?.some(isTemplate)) return true;
    }
    return false;
  }

  #remember({ before, after }: Replacement): void {
    const owner = (after ?? before)?.address('');
    if (!owner) return;
    veil(this.memory, owner, unveiledKeys(before, after), this.#published.revision);
    const lost = [...(after?.sourcesOf('lost') ?? [])].sort();
    if (lost.join('\0') !== (this.memory.get('lost', owner) ?? []).join('\0'))
      this.memory.set('lost', owner, lost.length > 0 ? lost : undefined);
  }

  /** Takes the resolution away from everything that reads a changed key, however indirectly. */
  *#invalidate(variablesChanged: boolean): Work<void> {
    const { readers } = this.#published;
    const pending: Resolution[] = variablesChanged ? readers.ofVariables() : [];
    for (const [storage, { documents }] of this.overlays) {
      for (const [name, replacement] of documents) {
        for (const [key, found] of readers.ofDocument(storage, name) ?? []) {
          if (!isUntouched(replacement, key)) for (const reader of found) pending.push(reader);
        }
        yield;
      }
    }
    // Any change in its storage may bring a lost target back in another layer.
    const { isReplay, changed, published } = this.memory;
    const marked = isReplay
      ? changed.owners('lost')
      : [...this.overlays.keys()].flatMap((storage) => published.owners('lost', storage));
    for (const { storage, document } of marked) {
      for (const resolution of this.#published.document(storage, document)?.resolutions.values() ?? [])
        if (resolution.shorts.some(({ state }) => state === 'lost' || state === 'left')) pending.push(resolution);
    }
    for (let reader = pending.pop(); reader; reader = pending.pop()) {
      const document = this.#editable(reader.owner.storage, reader.owner.document);
      const dropped = document?.spellingsOf(reader.owner.key).filter((leaf) => document.resolutions.delete(leaf));
      if (dropped?.length) for (const next of readers.ofProperty(reader.owner)) pending.push(next);
      yield;
    }
  }

  /** The draft's own copy of a published document. */
  #editable(storage: string, name: string): Document | undefined {
    const overlay = this.overlays.get(storage) ?? {
      shelf: this.#published.shelf(storage),
      files: new Map(),
      documents: new Map(),
      reread: [],
    };
    this.overlays.set(storage, overlay);
    const before = overlay.shelf?.documents.get(name);
    if (before && !overlay.documents.has(name)) {
      overlay.documents.set(name, { before, after: new Document(before, new Map(before.resolutions)) });
    }
    return overlay.documents.get(name)?.after;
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
  return a.key === b?.key && sameLeaf(a, b) && sameNesting(a, b) && !isTemplate(a);
}
