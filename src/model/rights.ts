import { LRUCache } from 'lru-cache';
import { MollyError } from './errors.js';
import { isWithin } from './leaf.js';
import { type Address, quote } from './path.js';
import { EVERY_ENVIRONMENT, parseSelector, type Selector } from './selector.js';

/** What a token may do, as the tokens file spells it. */
export interface Grant {
  readonly name: string | undefined;
  readonly read: readonly string[];
  readonly write: readonly string[];
  readonly secrets: boolean;
  readonly admin: boolean;
}

/** The properties that some selectors cover. Names match exactly here, never without regard to case. */
class Scope {
  readonly isEverything: boolean;
  readonly #selectors: readonly Selector[];
  readonly #ofConfigs: readonly Selector[];

  constructor(selectors: readonly string[]) {
    const parsed = selectors.map(parseSelector);
    this.#selectors = parsed.filter(({ profiles }) => profiles === undefined);
    this.#ofConfigs = parsed.filter(({ profiles }) => profiles !== undefined);
    this.isEverything = this.#selectors.some(
      (selector) => selector.everyStorage && selector.everyDocument && selector.everyKey,
    );
  }

  /** Whether it covers a document's key, and so all under it. The empty key stands for the whole document. */
  has({ storage, document, key }: Address): boolean {
    if (this.isEverything) return true;
    return this.#selectors.some(
      (selector) =>
        selector.hasStorage(storage) &&
        selector.hasDocument(document) &&
        (key === '' ? selector.everyKey : selector.hasKey(key)),
    );
  }

  /**
   * Whether a config's path in it covers a key. A pattern covers only the configs that are kept: any document can be
   * asked for as an application or as a profile's layer, and would then be given away.
   */
  hasConfig({ storage, document, profiles, key }: Address, isKept: boolean): boolean {
    return this.#ofConfigs.some(
      (selector) =>
        selector.hasStorage(storage) &&
        selector.hasDocument(document) &&
        (selector.profiles === profiles || selector.profiles === EVERY_ENVIRONMENT) &&
        (isKept || (selector.document !== undefined && selector.profiles === profiles)) &&
        (key === '' ? selector.everyKey : selector.hasKey(key)),
    );
  }

  /** Whether it names a config of an application: in one environment, or else with any profiles. */
  namesConfigOf(storage: string, application: string, environment?: string): boolean {
    return this.#ofConfigs.some(
      ({ hasStorage, hasDocument, profiles }) =>
        hasStorage(storage) &&
        hasDocument(application) &&
        (environment === undefined || profiles === environment || profiles === EVERY_ENVIRONMENT),
    );
  }

  hasWholeStorage(storage: string): boolean {
    return this.#selectors.some(
      ({ hasStorage, everyDocument, everyKey }) => everyDocument && everyKey && hasStorage(storage),
    );
  }

  /** Whether it may cover anything in a storage, a document or a branch. */
  reaches(storage: string, document?: string, branch = ''): boolean {
    if (document === undefined && this.#ofConfigs.some(({ hasStorage }) => hasStorage(storage))) return true;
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
    const config = grant.write.find((selector) => parseSelector(selector).profiles !== undefined);
    if (config)
      throw new MollyError('BAD_INPUT', `${quote(config)} names a config. Writes go to its layers: name those.`);
    this.grant = grant;
    this.read = new Scope(grant.admin ? ['mollydb://**'] : [...grant.read, ...grant.write]);
    this.write = new Scope(grant.admin ? ['mollydb://**'] : grant.write);
    this.secrets = grant.admin || grant.secrets;
  }
}

const rightsByGrant = new LRUCache<string, Rights>({
  max: 10_000,
  memoMethod: (text) => new Rights(JSON.parse(text) as Grant),
});

/**
 * The same object for equal grants, whichever node they came from. So selectors are compiled once, and what a token
 * sees of a config, which is remembered by its `Rights`, is worked out once.
 */
export function rightsOf(grant: Grant): Rights {
  return rightsByGrant.memo(JSON.stringify(grant));
}

export function adminGrant(name?: string): Grant {
  return { name, read: [], write: [], secrets: true, admin: true };
}
