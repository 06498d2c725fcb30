import { branchesOf } from '../model/leaf.js';
import type { Address } from '../model/path.js';
import type { Resolution } from './document.js';

type ByKey = Map<string, Set<Resolution>>;

/** No document has this id, as theirs all hold a slash. */
const VARIABLES = 'env';

/** Folded, since a document that differs only in case can take a reference over. */
const idOf = (storage: string, document: string): string => `${storage}/${document.toLowerCase()}`;

/** The index of who reads whom. */
export class Readers {
  readonly #byDocument = new Map<string, ByKey>();

  /** The readers of a document, by the key that they name. */
  ofDocument(storage: string, document: string): ReadonlyMap<string, ReadonlySet<Resolution>> | undefined {
    return this.#byDocument.get(idOf(storage, document));
  }

  /** The readers of a key, and of the branches that hold it. */
  ofProperty({ storage, document, key }: Address): Resolution[] {
    const byKey = this.ofDocument(storage, document);
    return byKey ? [key, ...branchesOf(key)].flatMap((named) => [...(byKey.get(named) ?? [])]) : [];
  }

  ofVariables(): Resolution[] {
    return [...(this.#byDocument.get(VARIABLES)?.values() ?? [])].flatMap((readers) => [...readers]);
  }

  add(reader: Resolution): void {
    for (const [id, key] of places(reader)) {
      const byKey: ByKey = this.#byDocument.get(id) ?? new Map();
      this.#byDocument.set(id, byKey.set(key, (byKey.get(key) ?? new Set<Resolution>()).add(reader)));
    }
  }

  remove(reader: Resolution): void {
    for (const [id, key] of places(reader)) {
      const byKey = this.#byDocument.get(id);
      const readers = byKey?.get(key);
      readers?.delete(reader);
      if (readers?.size === 0) byKey?.delete(key);
      if (byKey?.size === 0) this.#byDocument.delete(id);
    }
  }
}

function* places({ reads, awaits, variables }: Resolution): Generator<[id: string, key: string]> {
  for (const { storage, document, key } of [...reads, ...awaits]) yield [idOf(storage, document), key];
  for (const name of variables) yield [VARIABLES, name];
}
