import type { Served } from '../model/change.js';
import type { Matcher } from '../model/glob.js';
import type { Leaf } from '../model/leaf.js';
import type { Address } from '../model/path.js';
import type { Finding } from '../model/problem.js';
import { nest, type Tree } from '../model/tree.js';
import type { Leaves } from './leaves.js';

export interface KeyedFinding extends Finding {
  readonly key?: string | undefined;
}

/** A value with what a reader of it needs to know. */
export interface Outcome extends Served {
  readonly bytes: number;
  /** How deeply its JSON is nested. */
  readonly depth: number;
  /** A `${…}` that is not escaped is left in it. */
  readonly isOpen: boolean;
}

/** A placeholder such as `${db.host}`, and what it turned out to name. One that is `lost` named something once. */
export interface Short {
  readonly source: string;
  readonly key: string;
  readonly state: 'local' | 'dotted' | 'left' | 'lost';
}

/** What came of the references in one leaf. */
export interface Resolution extends Outcome {
  readonly owner: Address;
  /** What its references name, found or not. */
  readonly reads: readonly Address[];
  /** Places where its placeholders would become references, should a document appear there. */
  readonly awaits: readonly Address[];
  readonly variables: readonly string[];
  readonly shorts: readonly Short[];
  readonly findings: readonly Finding[];
}

export interface DocumentSource {
  readonly storage: string;
  readonly name: string;
  readonly file: string;
  readonly profile: string | undefined;
  readonly leaves: Leaves;
  /**
   * What a later section of its file overrides. A config or Spring's sources may still serve these, so their references
   * are resolved, followed and checked as its own are.
   */
  readonly overridden?: readonly Leaf[];
  /** The storage's `sensitive` globs. */
  readonly hides: Matcher | undefined;
}

const NONE: readonly never[] = [];

/** A draft fills in a new document's resolutions and violations. Once published, a document never changes. */
export class Document implements DocumentSource {
  readonly storage: string;
  readonly name: string;
  readonly file: string;
  readonly profile: string | undefined;
  readonly leaves: Leaves;
  readonly overridden: readonly Leaf[];
  readonly hides: Matcher | undefined;
  readonly resolutions: Map<Leaf, Resolution>;
  /** Where it fails its schema. */
  violations: readonly KeyedFinding[] = NONE;
  /** Leaves that count as unresolved whatever they hold, so that no hook is sent them. */
  withheld: ReadonlySet<Leaf> | undefined;
  #overriddenByKey: Map<string, Leaf[]> | undefined;
  #found: ReadonlySet<string> | undefined;

  constructor(source: DocumentSource, resolutions = new Map<Leaf, Resolution>()) {
    this.storage = source.storage;
    this.name = source.name;
    this.file = source.file;
    this.profile = source.profile;
    this.leaves = source.leaves;
    this.overridden = source.overridden ?? NONE;
    this.hides = source.hides;
    this.resolutions = resolutions;
  }

  address(key: string): Address {
    return { storage: this.storage, document: this.name, key };
  }

  /** Its leaf of a key, and those of that key that are overridden. */
  spellingsOf(key: string): Leaf[] {
    const leaf = this.leaves.get(key);
    if (this.overridden.length > 0 && !this.#overriddenByKey) {
      this.#overriddenByKey = new Map();
      for (const one of this.overridden)
        if (!this.#overriddenByKey.get(one.key)?.push(one)) this.#overriddenByKey.set(one.key, [one]);
    }
    return [...(leaf ? [leaf] : NONE), ...(this.#overriddenByKey?.get(key) ?? NONE)];
  }

  isMarkedSensitive(leaf: Leaf): boolean {
    return leaf.sensitive || (this.hides?.(leaf.key) ?? false);
  }

  isSensitive(leaf: Leaf): boolean {
    return (this.resolutions.size > 0 && this.resolutions.get(leaf)?.sensitive) || this.isMarkedSensitive(leaf);
  }

  /** Where a placeholder for one of its own keys reads. */
  placeOf(key: string): Address | undefined {
    return this.address(key);
  }

  /** Whether a placeholder in this leaf may mean `storage.document.key`. */
  mayLookOutside(_leaf: Leaf, _key: string): boolean {
    return true;
  }

  sourcesOf(...states: readonly Short['state'][]): Set<string> {
    const sources = new Set<string>();
    for (const { shorts } of this.resolutions.values())
      for (const { source, state } of shorts) if (states.includes(state)) sources.add(source);
    return sources;
  }

  /**
   * The placeholders that resolve wherever they are served: not `${PORT}`, if `PORT: ${PORT}` leaves it as it is.
   * Ask only once it is resolved.
   */
  get found(): ReadonlySet<string> {
    if (this.#found) return this.#found;
    const found = this.sourcesOf('local', 'dotted');
    for (const leaf of found.size > 0 ? this.leaves.templates : NONE)
      for (const { source, state } of this.resolutions.get(leaf)?.shorts ?? NONE)
        if (state === 'left') found.delete(source);
    this.#found = found;
    return found;
  }

  served(leaf: Leaf): Served {
    const resolution = this.resolutions.size > 0 ? this.resolutions.get(leaf) : undefined;
    const { type, text } = leaf;
    const served = resolution ?? { type, text, raw: text, resolved: true, sensitive: this.isMarkedSensitive(leaf) };
    return this.withheld?.has(leaf) ? { ...served, resolved: false } : served;
  }

  /** Real values, sensitive ones included. */
  tree(leaves: readonly Leaf[] = this.leaves.all, branch = ''): Tree {
    return nest(
      leaves.map((leaf) => ({ place: leaf, value: this.resolutions.get(leaf) ?? leaf })),
      branch,
    );
  }
}

/** Where references look. */
export interface World {
  /** By its exact name, or else without regard to case when that is unambiguous. */
  document(storage: string, name: string): Document | undefined;
  variable(name: string): string | undefined;
}
