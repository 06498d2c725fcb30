import type { Catalog } from '../../catalog/catalog.js';
import type { Document } from '../../documents/document.js';
import type { Shelf } from '../../documents/shelf.js';
import { type Change, narrow, type Revision, type Served } from '../../model/change.js';
import type { Leaf } from '../../model/leaf.js';
import type { Address } from '../../model/path.js';
import type { Problem } from '../../model/problem.js';
import type { Rights } from '../../model/rights.js';
import { HIDDEN } from '../../model/value.js';
import { Budget } from './budget.js';

/** The catalog as one token may see it, for one reply. Every route reads through one, and by no other way. */
export class View {
  readonly rights: Rights;
  readonly budget: Budget;
  /** Unfiltered: for the other files of this folder, which pass what they take from it through this view. */
  readonly catalog: Catalog;

  constructor(catalog: Catalog, rights: Rights) {
    this.catalog = catalog;
    this.rights = rights;
    this.budget = new Budget(catalog.limits);
  }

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
    const document = this.catalog.document(storage, name);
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
    if (!sensitive) return value;
    if (this.rights.secrets) return value.sensitive ? value : { ...value, sensitive };
    return { ...HIDDEN, raw: HIDDEN.text, resolved: value.resolved, sensitive };
  }

  /** A value from before its key was marked sensitive may still be the secret, so it is hidden too. */
  isSensitiveNow({ storage, document: name, key }: Address): boolean {
    const shelf = this.catalog.shelf(storage);
    const document = shelf?.documents.get(name);
    const leaf = document?.leaves.get(key);
    return (leaf && document?.served(leaf).sensitive) || (shelf?.hides?.(key) ?? false);
  }

  /** Undefined when none of its changes may be seen. */
  revision(revision: Revision): Revision | undefined {
    if (this.rights.read.isEverything && this.rights.secrets) return narrow(revision, ({ changes }) => changes);
    return narrow(revision, ({ storage, document, changes }) =>
      changes.flatMap((change): Change[] => {
        const { key, before, after } = change;
        const address = { storage, document, key };
        if (!this.mayRead(address)) return [];
        const sensitive = before?.sensitive || after?.sensitive || this.isSensitiveNow(address);
        // A value that stopped being sensitive shows as itself.
        const isAfterSensitive = after?.sensitive || this.isSensitiveNow(address);
        return [
          {
            ...change,
            before: before && this.reveal(before, sensitive),
            after: after && this.reveal(after, isAfterSensitive),
          },
        ];
      }),
    );
  }

  /** A file's own problems may name any of its keys, so they need all of its document. */
  problems(problems: readonly Problem[]): Problem[] {
    const { read } = this.rights;
    if (read.isEverything) return [...problems];
    return problems.flatMap((problem) => {
      const { storage, file, document, key = '', code } = problem;
      if (document === undefined) {
        if (read.hasWholeStorage(storage)) return [problem];
        return file === undefined
          ? [{ ...problem, message: "The storage can't be read. Its last good documents are served." }]
          : [];
      }
      if (!read.has({ storage, document, key })) return [];
      return [
        code === 'CYCLE'
          ? { ...problem, message: `${JSON.stringify(key)} is in a cycle of references. Break it.` }
          : problem,
      ];
    });
  }
}
