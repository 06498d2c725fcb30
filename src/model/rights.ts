import { isWithin } from './leaf.js';
import type { Address } from './path.js';
import { parseSelector, type Selector } from './selector.js';

/** What a token may do, as the tokens file spells it. */
export interface Grant {
  readonly name: string | undefined;
  readonly read: readonly string[];
  readonly write: readonly string[];
  readonly secrets: boolean;
  readonly admin: boolean;
}

/** The properties that some selectors cover. Names match exactly here, never without regard to case. */
export class Scope {
  readonly isEverything: boolean;
  readonly #selectors: readonly Selector[];

  constructor(selectors: readonly string[]) {
    this.#selectors = selectors.map(parseSelector);
    this.isEverything = this.#selectors.some(
      (selector) => selector.everyStorage && selector.everyDocument && selector.everyKey,
    );
  }

  /** Whether it covers a key, and so all under it. The empty key stands for the whole document. */
  has({ storage, document, key }: Address): boolean {
    if (this.isEverything) return true;
    return this.#selectors.some(
      (selector) =>
        selector.hasStorage(storage) &&
        selector.hasDocument(document) &&
        (key === '' ? selector.everyKey : selector.hasKey(key)),
    );
  }

  hasWholeStorage(storage: string): boolean {
    return this.#selectors.some(
      ({ hasStorage, everyDocument, everyKey }) => everyDocument && everyKey && hasStorage(storage),
    );
  }

  /** Whether it may cover anything in a storage, a document or a branch. */
  reaches(storage: string, document?: string, branch = ''): boolean {
    return this.#selectors.some(
      (selector) =>
        selector.hasStorage(storage) &&
        (document === undefined || selector.hasDocument(document)) &&
        (selector.key === undefined || isWithin(selector.key, branch) || selector.hasKey(branch)),
    );
  }
}

export class Rights {
  readonly grant: Grant;
  readonly read: Scope;
  readonly write: Scope;
  readonly secrets: boolean;

  /** An admin may do everything, and whoever may write a property may read it. */
  constructor(grant: Grant) {
    this.grant = grant;
    this.read = new Scope(grant.admin ? ['mollydb://**'] : [...grant.read, ...grant.write]);
    this.write = new Scope(grant.admin ? ['mollydb://**'] : grant.write);
    this.secrets = grant.admin || grant.secrets;
  }
}

export function adminGrant(name?: string): Grant {
  return { name, read: [], write: [], secrets: true, admin: true };
}
