import type { Catalog } from '../../catalog/catalog.js';
import { visibleProblems } from '../../catalog/visibility.js';
import type { Document } from '../../documents/document.js';
import { isSensitiveSince } from '../../documents/sensitivity.js';
import type { Shelf } from '../../documents/shelf.js';
import { type Change, type DocumentChanges, narrow, type Revision, type Served } from '../../model/change.js';
import type { Leaf } from '../../model/leaf.js';
import type { Address } from '../../model/path.js';
import type { Problem } from '../../model/problem.js';
import type { Rights } from '../../model/rights.js';
import { HIDDEN } from '../../model/value.js';
import { Budget } from './budget.js';

const MOST_KEPT_READS = 16;

/** Where a value stands in a reply. */
export type Place = readonly (string | number)[];

export function reveal(rights: Rights, value: Served, sensitive = value.sensitive): Served {
  if (!sensitive) return value;
  if (rights.secrets) return value.sensitive ? value : { ...value, sensitive };
  return { ...HIDDEN, raw: HIDDEN.text, resolved: value.resolved, sensitive };
}

/** The catalog as one token may see it, for one reply. Every route reads through one, and by no other way. */
export class View {
  readonly rights: Rights;
  readonly budget: Budget;
  /** Where the reply shows the revision. Whoever keeps the reply must keep those places up to date. */
  revisionPlaces: Place[] | undefined;
  readonly #catalog: Catalog;
  #generation: number;
  /** What was read, and how to read it again. Undefined once something was read that can't be told so. */
  #reads: (readonly [read: (catalog: Catalog) => unknown, found: unknown])[] | undefined = [];

  constructor(catalog: Catalog, rights: Rights) {
    this.#catalog = catalog;
    this.#generation = catalog.generation;
    this.rights = rights;
    this.budget = new Budget(catalog.limits);
  }

  /** Unfiltered: for the other files of this folder, which pass what they take from it through this view. */
  get catalog(): Catalog {
    this.#reads = undefined;
    return this.#catalog;
  }

  /** The same for one thing that never changes but by being replaced, so that the reply outlives other changes. */
  keep<T>(read: (catalog: Catalog) => T): T {
    const found = read(this.#catalog);
    if (this.#reads && this.#reads.push([read, found]) > MOST_KEPT_READS) this.#reads = undefined;
    return found;
  }

  revisionFor(place: Place): number {
    this.revisionPlaces ??= [];
    this.revisionPlaces.push(place);
    return this.#catalog.revision;
  }

  /** Whether all that was read through it, but for the revision, is still what is served. */
  stillHolds(): boolean {
    const catalog = this.#catalog;
    if (this.#generation === catalog.generation) return true;
    if (!this.#reads?.length || this.#reads.some(([read, found]) => read(catalog) !== found)) return false;
    this.#generation = catalog.generation;
    return true;
  }

  /** A document's key. */
  mayRead(address: Address): boolean {
    return this.rights.read.has(address);
  }

  /** By its exact name. */
  storage(name: string): Shelf | undefined {
    return this.rights.read.reaches(name) ? this.catalog.shelf(name) : undefined;
  }

  storages(): Shelf[] {
    const shelves = this.catalog.shelves();
    return this.budget.look(shelves.length) ? shelves.filter(({ state }) => this.rights.read.reaches(state.name)) : [];
  }

  document(storage: string, name: string): Document | undefined {
    const document = this.keep((catalog) => catalog.document(storage, name));
    return document && this.shows(document) ? document : undefined;
  }

  /** Sorted by name. */
  documents({ naming, documents }: Shelf): Document[] {
    if (!this.budget.look(naming.sorted.length)) return [];
    return naming.sorted.flatMap((name) => documents.get(name) ?? []).filter((document) => this.shows(document));
  }

  /** A document shows if all of it, or some property in it, may be read. */
  shows(document: Document): boolean {
    const { read } = this.rights;
    return (
      read.has(document.address('')) ||
      (read.reaches(document.storage, document.name) && this.leaves(document).length > 0)
    );
  }

  leaves(document: Document, among: readonly Leaf[] = document.leaves.all): readonly Leaf[] {
    if (this.mayRead(document.address(''))) return among;
    return this.budget.look(among.length) ? among.filter(({ key }) => this.mayRead(document.address(key))) : [];
  }

  reveal(value: Served, sensitive = value.sensitive): Served {
    return reveal(this.rights, value, sensitive);
  }

  /** Of a document or a config. A value from before its key was marked sensitive may still be the secret. */
  isSensitiveSince(address: Address, revision: number): boolean {
    const { catalog } = this;
    const { storage, document, profiles } = address;
    if (profiles === undefined) return isSensitiveSince(catalog, address, revision);
    return isSensitiveSince(catalog, address, revision, catalog.configs.kept(storage, document, profiles)?.merged);
  }

  /**
   * Whether it may see a past value. A config's needs its path, or else all its layers: to leave out what a hidden
   * layer did would give values that the config never had.
   */
  mayReadPast(entry: Omit<DocumentChanges, 'changes'>, key: string): boolean {
    const { storage, document, profiles, layers } = entry;
    if (profiles !== undefined && this.rights.read.hasConfig({ storage, document, profiles, key }, true)) return true;
    if (!layers) return this.mayRead({ storage, document, key });
    return layers.every((layer) => this.mayRead({ storage, document: layer, key: '' }));
  }

  /** Undefined when none of its changes may be seen. */
  revision(revision: Revision): Revision | undefined {
    const { number } = revision;
    const isAll = this.rights.read.isEverything;
    return narrow(revision, (entry) =>
      entry.changes.flatMap((change): Change[] => {
        const { key, before, after } = change;
        if (!isAll && !this.mayReadPast(entry, key)) return [];
        const address = { storage: entry.storage, document: entry.document, profiles: entry.profiles, key };
        // A value that stopped being sensitive shows as itself.
        const isAfterSensitive = after?.sensitive || this.isSensitiveSince(address, number);
        const sensitive = isAfterSensitive || before?.sensitive || this.isSensitiveSince(address, number - 1);
        if (!sensitive) return [change];
        const shown = {
          before: before && this.reveal(before, true),
          after: after && this.reveal(after, isAfterSensitive),
        };
        return [{ ...change, ...shown }];
      }),
    );
  }

  problems(problems: readonly Problem[]): Problem[] {
    return problems.length === 0 ? [] : visibleProblems(this.rights, this.catalog.configs, problems);
  }
}
