import type { Catalog } from '../../catalog/catalog.js';
import { namesOf } from '../../configs/layers.js';
import { diff } from '../../documents/diff.js';
import { mergeKey } from '../../formats/merge.js';
import type { HistoryQuery } from '../../journal/history.js';
import { type Change, type DocumentChanges, narrow, type Revision } from '../../model/change.js';
import { isWithin } from '../../model/leaf.js';
import { EVERY_ENVIRONMENT, type Selector } from '../../model/selector.js';
import { sameValue } from '../../model/value.js';

/** A longer revision is indexed by name, once, for all who select one document or application in it. */
const LONGEST_SCANNED = 16;
const indexes = new WeakMap<Revision, Map<string, DocumentChanges[]>>();

function indexOf(revision: Revision): Map<string, DocumentChanges[]> {
  let index = indexes.get(revision);
  if (!index) {
    index = new Map();
    for (const entry of revision.documents) {
      const folded = entry.document.toLowerCase();
      if (!index.get(folded)?.push(entry)) index.set(folded, [entry]);
    }
    indexes.set(revision, index);
  }
  return index;
}

/**
 * A selector applied to a catalog, where a name may also match without regard to case. With profiles it picks configs,
 * and without them documents.
 */
export class Selection {
  readonly selector: Selector;
  readonly #catalog: Catalog;
  readonly #folded: string | undefined;

  constructor(selector: Selector, catalog: Catalog) {
    // A config spells `a[0]` as `a.0`.
    const key = selector.profiles !== undefined && selector.key?.includes('[') ? mergeKey(selector.key) : undefined;
    this.selector = key === undefined ? selector : { ...selector, key, hasKey: (one) => isWithin(one, key) };
    this.#catalog = catalog;
    this.#folded = selector.document?.toLowerCase();
  }

  hasDocument(storage: string, document: string): boolean {
    const { selector } = this;
    if (!selector.hasStorage(storage)) return false;
    if (selector.hasDocument(document)) return true;
    if (selector.document?.length !== document.length || document.toLowerCase() !== this.#folded) return false;
    const naming = this.#catalog.shelf(storage)?.naming;
    // A deleted document has no name left to look up.
    return naming?.find(selector.document) === document || naming?.find(document) === undefined;
  }

  hasProfiles(profiles: string | undefined): boolean {
    const wanted = this.selector.profiles;
    return wanted === profiles || (wanted === EVERY_ENVIRONMENT && profiles !== undefined);
  }

  touches(revision: Revision): boolean {
    const { hasKey } = this.selector;
    return this.#entriesOf(revision).some((entry) => this.#has(entry) && entry.changes.some(({ key }) => hasKey(key)));
  }

  select(revision: Revision): Revision | undefined {
    return narrow({ ...revision, documents: this.#entriesOf(revision) }, (entry) => this.#changesOf(entry));
  }

  /**
   * The journal ends a config that is no longer kept by deleting all its keys. Whoever names its profiles can still
   * read it, and so is told how it differs from that instead.
   */
  outlived(revision: Revision): Revision {
    const { configs } = this.#catalog;
    const { profiles, hasKey } = this.selector;
    if (profiles === undefined || profiles === EVERY_ENVIRONMENT) return revision;
    const documents = revision.documents.map((entry) => {
      const { storage, document, changes } = entry;
      if (changes.some(({ after }) => after) || !this.isOutlived(storage, document)) return entry;
      const live = configs.find(storage, [document], profiles);
      const last = new Map(changes.map(({ key, before }) => [key, before]));
      const served = diff(undefined, live?.merged).flatMap((change): Change[] => {
        const [before, { key, after }] = [last.get(change.key), change];
        return !hasKey(key) || (before && after && sameValue(before, after)) ? [] : [{ ...change, before }];
      });
      return { ...entry, changes: [...changes.filter(({ key }) => !live?.leaves.get(key)), ...served] };
    });
    return { ...revision, documents };
  }

  /** Whether an application is still there, but is no longer kept for the selected profiles. */
  isOutlived(storage: string, application: string): boolean {
    const { profiles } = this.selector;
    if (profiles === undefined || profiles === EVERY_ENVIRONMENT) return false;
    const kept = this.#catalog.configs.of(storage, application);
    return kept.length > 0 && !kept.some((config) => config.profiles === profiles);
  }

  /** The search of the journal that finds at least this selection's changes. */
  search(after: number, upTo: number, newestFirst: boolean): HistoryQuery {
    const { storage, document, profiles, key } = this.selector;
    const wants = (...name: [string, string]): boolean => this.hasDocument(...name);
    return { after, upTo, newestFirst, storage, document, profiles, key, wants };
  }

  /** The selected values as they are now, each as if it had just been created. */
  current(): Revision {
    const catalog = this.#catalog;
    const documents = catalog
      .shelves()
      .flatMap(({ state: { name: storage }, naming, documents }): DocumentChanges[] => {
        if (!this.selector.hasStorage(storage)) return [];
        if (this.selector.profiles === undefined) {
          const names = naming.sorted.filter((document) => this.hasDocument(storage, document));
          return names.map((document) => ({ storage, document, changes: diff(undefined, documents.get(document)) }));
        }
        return catalog.configs
          .of(storage)
          .filter(({ name, profiles }) => this.hasProfiles(profiles) && this.hasDocument(storage, name))
          .map(({ name: document, profiles, merged }) => {
            return { storage, document, profiles, layers: namesOf(merged.layers), changes: diff(undefined, merged) };
          });
      });
    const everything = { number: catalog.revision, time: Date.now(), author: undefined, message: undefined, documents };
    return this.select(everything) ?? { ...everything, documents: [] };
  }

  #entriesOf(revision: Revision): readonly DocumentChanges[] {
    if (this.#folded === undefined || revision.documents.length <= LONGEST_SCANNED) return revision.documents;
    return indexOf(revision).get(this.#folded) ?? [];
  }

  #has({ storage, document, profiles }: DocumentChanges): boolean {
    return this.hasProfiles(profiles) && this.hasDocument(storage, document);
  }

  #changesOf(entry: DocumentChanges): readonly Change[] {
    if (!this.#has(entry)) return [];
    return this.selector.everyKey ? entry.changes : entry.changes.filter(({ key }) => this.selector.hasKey(key));
  }
}
