import { mergeKey } from '../formats/merge.js';
import { compileBranchGlobs, type Matcher } from '../model/glob.js';
import type { Address } from '../model/path.js';
import type { Document } from './document.js';
import type { Kinds, MemoryDraft, Owner, Recall } from './memory.js';
import type { Holdings } from './shelf.js';

const MOST_REMEMBERED_KEYS = 100_000;
const PART_INDEX = /^\d+\./;

const fold = (key: string): string => mergeKey(key).toLowerCase();

/**
 * Globs of keys, which ignore letter case, and take `a[0]` for `a.0`. They also match after a leading index, since
 * a file whose parts read as a list has as `1.a` what a config has as `a`.
 */
export function sensitiveMatcher(globs: readonly string[]): Matcher {
  const matches = compileBranchGlobs(
    globs.map((glob) => fold(glob.replaceAll('[*]', '.*'))),
    '.',
  );
  // Every config asks about much the same keys.
  const verdicts = new Map<string, boolean>();
  return (key) => {
    let verdict = verdicts.get(key);
    if (verdict === undefined) {
      if (verdicts.size === MOST_REMEMBERED_KEYS) verdicts.clear();
      const folded = fold(key);
      verdict = matches(folded) || (PART_INDEX.test(folded) && matches(folded.replace(PART_INDEX, '')));
      verdicts.set(key, verdict);
    }
    return verdict;
  };
}

/** Remembers that these keys were sensitive up to a revision. */
export function veil(memory: MemoryDraft, owner: Owner, keys: readonly string[], revision: number): void {
  if (keys.length === 0) return;
  const veiled = new Map(memory.get('veiled', owner));
  for (const key of keys) veiled.set(key, revision);
  memory.set('veiled', owner, [...veiled]);
}

/** One that a later section overrides counts too: it may be what the key held before. */
function hasSecretAt(document: Document | undefined, key: string): boolean {
  return document?.spellingsOf(key).some((leaf) => document.isSensitive(leaf)) ?? false;
}

/** The keys that are sensitive in one version of a document or a config, and not in the next. */
export function unveiledKeys(before: Document | undefined, after: Document | undefined): string[] {
  const keys: string[] = [];
  if (!before || before === after) return keys;
  for (const leaves of [before.leaves.all, before.overridden]) {
    for (const leaf of leaves) if (before.isSensitive(leaf) && !hasSecretAt(after, leaf.key)) keys.push(leaf.key);
  }
  return keys;
}

const lastVeiled = new WeakMap<Kinds['veiled'], (key: string) => number>();

function veiledUntil(memory: Recall, owner: Owner, key: string): number {
  const veiled = memory.get('veiled', owner);
  if (!veiled) return -1;
  let find = lastVeiled.get(veiled);
  if (!find && owner.document === '') {
    const globs = veiled.map(([glob, revision]) => ({ matches: sensitiveMatcher([glob]), revision }));
    find = (asked) => Math.max(-1, ...globs.filter(({ matches }) => matches(asked)).map(({ revision }) => revision));
  } else if (!find) {
    const byKey = new Map<string, number>();
    for (const [name, revision] of veiled) byKey.set(fold(name), Math.max(revision, byKey.get(fold(name)) ?? 0));
    find = (asked) => byKey.get(fold(asked)) ?? -1;
  }
  lastVeiled.set(veiled, find);
  return find(key);
}

/**
 * Whether a key was sensitive at a revision or at any later one, up to now. A value from before it was marked may
 * still be the secret. `present` is the document or config as it is now.
 */
export function isSensitiveSince(
  holdings: Holdings,
  address: Address,
  revision: number,
  present = address.profiles === undefined ? holdings.document(address.storage, address.document) : undefined,
): boolean {
  const { storage, key } = address;
  const leaf = present?.leaves.get(key) ?? present?.leaves.get(mergeKey(key));
  return (
    hasSecretAt(present, leaf?.key ?? key) ||
    (holdings.shelf(storage)?.hides?.(key) ?? false) ||
    veiledUntil(holdings.memory, address, key) >= revision ||
    veiledUntil(holdings.memory, { storage, document: '' }, key) >= revision ||
    (leaf === undefined && hasMovedToEncrypted(holdings, address, revision))
  );
}

/** A secret that has moved from `NAME` to `NAME.enc` is still in the history of `NAME`. */
function hasMovedToEncrypted(holdings: Holdings, address: Address, revision: number): boolean {
  if (address.profiles !== undefined) return false;
  return ['enc', 'sops'].some((mark) => {
    const place = { ...address, document: address.document.replace(/(?=@[^/]*$)|$/, `.${mark}`) };
    const document = holdings.document(place.storage, place.document);
    const leaf = document?.leaves.get(place.key);
    return (leaf && document?.isSensitive(leaf)) || veiledUntil(holdings.memory, place, place.key) >= revision;
  });
}
