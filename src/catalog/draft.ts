import type { Configs } from '../configs/configs.js';
import { guardingNames } from '../configs/layers.js';
import type { Merged } from '../configs/merged.js';
import { ConfigStage } from '../configs/stage.js';
import { diff } from '../documents/diff.js';
import type { Document } from '../documents/document.js';
import { type Memory, MemoryDraft } from '../documents/memory.js';
import type { Overlay, Replacement } from '../documents/shelving.js';
import { DocumentStage, type Published } from '../documents/stage.js';
import { type Change, compareDocuments, type DocumentChanges } from '../model/change.js';
import type { Update, Variables } from '../model/state.js';
import type { Work } from '../tools/slices.js';

export interface Base extends Published {
  readonly variables: Variables;
  readonly memory: Memory;
  readonly configs: Configs;
}

const standIn = (merged: Merged | undefined): Document | undefined => (!merged?.withheld && merged?.twin) || merged;

/** The catalog as it would be after an update, built beside it. Readers see none of it until it is published. */
export class Draft {
  readonly documents: DocumentStage;
  readonly configs: ConfigStage;
  readonly memory: MemoryDraft;
  readonly #update: Update;

  constructor(base: Base, update: Update) {
    this.#update = update;
    this.memory = new MemoryDraft(base.memory, update.memories);
    this.documents = new DocumentStage(base, update.variables ?? base.variables, this.memory);
    this.configs = new ConfigStage(base, base.configs, this.documents);
  }

  get overlays(): ReadonlyMap<string, Overlay> {
    return this.documents.overlays;
  }

  replacements(): Replacement[] {
    return this.documents.replacements();
  }

  /** Throws `Overexpanded`, unless the update is `trusted`. In the `accepted` storage the past holds nothing back. */
  *build(trusted: boolean, accepted: string | undefined): Work<void> {
    const hasVariables = this.#update.variables !== undefined;
    yield* this.documents.shelve(this.#update);
    yield* this.configs.layOut();
    yield* this.documents.resolve({ hasVariables, trusted, accepted }, this.configs);
    yield* this.configs.build(accepted);
  }

  /** Of documents and of configs. Those that go from and to the same share one array. */
  *changes(): Work<DocumentChanges[]> {
    const known = new Map<Document | undefined, Map<Document | undefined, Change[]>>();
    function between(before: Document | undefined, after: Document | undefined): Change[] {
      const others = known.get(after) ?? new Map<Document | undefined, Change[]>();
      const changes = others.get(before) ?? (before === after ? [] : diff(before, after));
      known.set(after, others.set(before, changes));
      return changes;
    }
    const documents: DocumentChanges[] = [];
    for (const [storage, overlay] of this.overlays) {
      for (const [document, { before, after }] of overlay.documents) {
        const changes = between(before, after);
        if (changes.length > 0) documents.push({ storage, document, changes });
        yield;
      }
    }
    for (const { before, after } of this.configs.replacements) {
      const [was, is, config] = [before?.merged, after?.merged, after ?? before];
      const changes = between(standIn(was), standIn(is));
      if (config && changes.length > 0) {
        const { storage, name: document, profiles } = config;
        const layers = guardingNames(document, [...(was?.layers ?? []), ...(is?.layers ?? [])]);
        documents.push({ storage, document, profiles, changes, ...(layers && { layers }) });
      }
      yield;
    }
    return documents.sort(compareDocuments);
  }

  /** Dates the files whose values changed through references alone, and answers them. */
  *date(changed: readonly DocumentChanges[], revision: number): Work<{ storage: string; file: string }[]> {
    const dated: { storage: string; file: string }[] = [];
    for (const { storage, document, profiles } of changed) {
      if (profiles !== undefined) continue;
      yield;
      const overlay = this.overlays.get(storage);
      const file = overlay?.documents.get(document)?.after?.file;
      const state = file === undefined ? undefined : this.documents.file(storage, file);
      if (file === undefined || !state || state.revision === revision) continue;
      overlay?.files.set(file, { ...state, revision });
      dated.push({ storage, file });
    }
    return dated;
  }
}
