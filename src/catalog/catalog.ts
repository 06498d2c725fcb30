import { Configs } from '../configs/configs.js';
import type { Document } from '../documents/document.js';
import { Memory } from '../documents/memory.js';
import { Readers } from '../documents/readers.js';
import type { Shelf } from '../documents/shelf.js';
import type { Replacement } from '../documents/shelving.js';
import { compareText } from '../model/change.js';
import type { Limits } from '../model/limits.js';
import type { FileState, Update, Variables } from '../model/state.js';
import { runInSlices } from '../tools/slices.js';
import { type Base, Draft } from './draft.js';

/** Everything that is served, in memory. It changes only in `publish`, at once, so a reader sees one revision. */
export class Catalog implements Base {
  readonly limits: Limits;
  readonly readers = new Readers();
  readonly memory = new Memory();
  readonly configs: Configs = new Configs(this);
  readonly #shelves = new Map<string, Shelf>();
  #variables: Variables = {};
  #revision = 0;
  #generation = 0;

  constructor(limits: Limits) {
    this.limits = limits;
  }

  get revision(): number {
    return this.#revision;
  }

  /** Rises whenever anything served changes, a problem included. */
  get generation(): number {
    return this.#generation;
  }

  get variables(): Variables {
    return this.#variables;
  }

  shelf(storage: string): Shelf | undefined {
    return this.#shelves.get(storage);
  }

  /** Sorted by name. */
  shelves(): Shelf[] {
    return [...this.#shelves.values()].sort((a, b) => compareText(a.state.name, b.state.name));
  }

  document(storage: string, name: string): Document | undefined {
    const shelf = this.#shelves.get(storage);
    if (!shelf) return undefined;
    const exact = shelf.documents.get(name);
    if (exact) return exact;
    const found = shelf.naming.find(name);
    return found === undefined ? undefined : shelf.documents.get(found);
  }

  file(storage: string, file: string): FileState | undefined {
    return this.#shelves.get(storage)?.files.get(file);
  }

  variable(name: string): string | undefined {
    return Object.hasOwn(this.#variables, name) ? this.#variables[name] : undefined;
  }

  /** Nothing may be published while this runs. `trusted` is for what a writer has accepted already. */
  async stage(update: Update, trusted = false, accepted?: string): Promise<Draft> {
    const draft = new Draft(this, update);
    await runInSlices(draft.build(trusted, accepted));
    return draft;
  }

  publish(draft: Draft, revision: number): void {
    for (const [storage, { shelf, files, documents }] of draft.overlays) {
      if (shelf) this.#shelves.set(storage, shelf);
      else this.#shelves.delete(storage);
      for (const [file, state] of files) {
        if (state) shelf?.files.set(file, state);
        else shelf?.files.delete(file);
      }
      for (const [name, replacement] of documents) {
        this.#reindex(replacement);
        if (replacement.after) shelf?.documents.set(name, replacement.after);
        else shelf?.documents.delete(name);
      }
    }
    draft.configs.publish();
    this.memory.publish(draft.memory);
    this.#variables = draft.documents.variables;
    this.#revision = revision;
    this.#generation++;
  }

  #reindex({ before, after }: Replacement): void {
    for (const [leaf, resolution] of before?.resolutions ?? []) {
      if (after?.resolutions.get(leaf) !== resolution) this.readers.remove(resolution);
    }
    for (const [leaf, resolution] of after?.resolutions ?? []) {
      if (before?.resolutions.get(leaf) !== resolution) this.readers.add(resolution);
    }
  }
}
