import { createHash } from 'node:crypto';
import type { Leaf } from '../model/leaf.js';
import type { Memories, Variables } from '../model/state.js';

/** A document or a config. A storage itself has the empty name. */
export interface Owner {
  readonly storage: string;
  readonly document: string;
  readonly profiles?: string | undefined;
}

export interface FrozenLayer {
  readonly name: string;
  readonly file: string;
  readonly prefix: string;
  readonly condition?: string | undefined;
  readonly onPlatform: boolean;
  readonly leaves: readonly Leaf[];
}

/** All that a config's last good version was made from. */
export interface Frozen {
  readonly revision: number;
  readonly layers: readonly FrozenLayer[];
  /** What its references read, with the values that they had. */
  readonly outside: readonly { readonly storage: string; readonly name: string; readonly leaves: readonly Leaf[] }[];
  readonly variables: Variables;
  readonly sensitive: readonly string[];
  /** The placeholders that resolved. */
  readonly found: readonly string[];
}

/** What is kept of the past, because the files can't tell it. This is part of the journal's format. */
export interface Kinds {
  /** A document's placeholders that have lost their targets. */
  readonly lost: readonly string[];
  /** Keys that are no longer sensitive, or a storage's former globs, each with the last revision at which it was. */
  readonly veiled: readonly (readonly [key: string, revision: number])[];
  /** A broken config's last good version. */
  readonly held: Frozen;
}

type Kind = keyof Kinds;

interface Entry extends Owner {
  readonly kind: Kind;
  readonly value: Kinds[Kind] | undefined;
}

export interface Recall {
  get<K extends Kind>(kind: K, owner: Owner): Kinds[K] | undefined;
}

const nameOf = ({ document, profiles }: Owner): string => (profiles ? `${document}\0${profiles}` : document);
const idOf = (kind: Kind, owner: Owner): string =>
  createHash('sha256')
    .update(`${kind}\0${owner.storage}\0${nameOf(owner)}`)
    .digest('base64url');

/** Entries by their id in the journal, and by kind, storage and name. */
export class Memory implements Recall {
  readonly entries = new Map<string, Entry>();
  readonly #index = new Map<Kind, Map<string, Map<string, Entry>>>();

  find(kind: Kind, owner: Owner): Entry | undefined {
    return this.#index.get(kind)?.get(owner.storage)?.get(nameOf(owner));
  }

  get<K extends Kind>(kind: K, owner: Owner): Kinds[K] | undefined {
    return this.find(kind, owner)?.value as Kinds[K] | undefined;
  }

  owners(kind: Kind, storage?: string): Owner[] {
    const storages = this.#index.get(kind) ?? new Map<string, Map<string, Entry>>();
    const groups = storage === undefined ? [...storages.values()] : [storages.get(storage)];
    return groups.flatMap((entries) => [...(entries?.values() ?? [])]);
  }

  /** An entry with no value stays, as the news of a removal. */
  put(id: string, entry: Entry): void {
    const storages = this.#index.get(entry.kind) ?? new Map<string, Map<string, Entry>>();
    const entries = storages.get(entry.storage) ?? new Map<string, Entry>();
    this.#index.set(entry.kind, storages.set(entry.storage, entries.set(nameOf(entry), entry)));
    this.entries.set(id, entry);
  }

  publish({ changed }: MemoryDraft): void {
    for (const [id, entry] of changed.entries) {
      if (entry.value) this.put(id, entry);
      else if (this.entries.delete(id)) this.#index.get(entry.kind)?.get(entry.storage)?.delete(nameOf(entry));
    }
  }
}

/** The leader works its memories out. Whoever replays its commits takes them from the journal, and so agrees with it. */
export class MemoryDraft implements Recall {
  readonly isReplay: boolean;
  readonly published: Memory;
  readonly changed = new Memory();

  constructor(published: Memory, stored: Memories | undefined) {
    this.published = published;
    this.isReplay = stored !== undefined;
    for (const [id, text] of stored ?? []) {
      const earlier = published.entries.get(id);
      if (text !== null) this.changed.put(id, JSON.parse(text) as Entry);
      else if (earlier) this.changed.put(id, { ...earlier, value: undefined });
    }
  }

  get<K extends Kind>(kind: K, owner: Owner): Kinds[K] | undefined {
    return (this.changed.find(kind, owner) ?? this.published.find(kind, owner))?.value as Kinds[K] | undefined;
  }

  set<K extends Kind>(kind: K, owner: Owner, value: Kinds[K] | undefined): void {
    if (this.isReplay || value === this.get(kind, owner)) return;
    const { storage, document, profiles } = owner;
    this.changed.put(idOf(kind, owner), { kind, storage, document, profiles, value });
  }

  stored(): Memories {
    return new Map([...this.changed.entries].map(([id, entry]) => [id, entry.value ? JSON.stringify(entry) : null]));
  }
}
