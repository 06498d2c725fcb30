import type { Catalog } from '../../catalog/catalog.js';
import { diff } from '../../documents/diff.js';
import type { HistoryQuery } from '../../journal/history.js';
import { type Change, type DocumentChanges, narrow, type Revision } from '../../model/change.js';
import type { Selector } from '../../model/selector.js';

/** A selector applied to a catalog, where a document's name may also match without regard to case. */
export class Selection {
  readonly #selector: Selector;
  readonly #catalog: Catalog;
  readonly #folded: string | undefined;

  constructor(selector: Selector, catalog: Catalog) {
    this.#selector = selector;
    this.#catalog = catalog;
    this.#folded = selector.document?.toLowerCase();
  }

  hasDocument(storage: string, document: string): boolean {
    const selector = this.#selector;
    if (!selector.hasStorage(storage)) return false;
    if (selector.hasDocument(document)) return true;
    if (selector.document?.length !== document.length || document.toLowerCase() !== this.#folded) return false;
    const naming = this.#catalog.shelf(storage)?.naming;
    // A deleted document has no name left to look up.
    return naming?.find(selector.document) === document || naming?.find(document) === undefined;
  }

  touches({ documents }: Revision): boolean {
    const { hasKey } = this.#selector;
    return documents.some(
      ({ storage, document, changes }) => this.hasDocument(storage, document) && changes.some(({ key }) => hasKey(key)),
    );
  }

  select(revision: Revision): Revision | undefined {
    return narrow(revision, (document) => this.#changesOf(document));
  }

  /** The search of the journal that finds at least this selection's changes. */
  search(after: number, upTo: number, newestFirst: boolean): HistoryQuery {
    const { storage, document, key } = this.#selector;
    return { after, upTo, newestFirst, storage, document, key, wants: (...name) => this.hasDocument(...name) };
  }

  /** The selected values as they are now, each as if it had just been created. */
  current(): Revision {
    const documents = this.#catalog
      .shelves()
      .flatMap(({ state: { name: storage }, naming, documents }) =>
        naming.sorted
          .filter((document) => this.hasDocument(storage, document))
          .map((document) => ({ storage, document, changes: diff(undefined, documents.get(document)) })),
      );
    const everything = {
      number: this.#catalog.revision,
      time: Date.now(),
      author: undefined,
      message: undefined,
      documents,
    };
    return this.select(everything) ?? { ...everything, documents: [] };
  }

  #changesOf({ storage, document, changes }: DocumentChanges): readonly Change[] {
    if (!this.hasDocument(storage, document)) return [];
    return this.#selector.everyKey ? changes : changes.filter(({ key }) => this.#selector.hasKey(key));
  }
}
