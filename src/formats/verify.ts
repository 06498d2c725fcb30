import { isWithin, type Leaf, sameLeaf, segmentsBelow } from '../model/leaf.js';
import { quote } from '../model/path.js';
import type { Reading } from '../model/reading.js';
import { isBranch } from '../model/value.js';
import { type Intent, sameJson, secrecyOf } from './intent.js';
import { mergeKey } from './merge.js';

export const MOVES_A_PART = 'it would change which profile a part of the file belongs to';
const MOST_NAMED = 3;

/** Two lists without the leaves that both start with and end with, which after an edit are nearly all. */
function withoutSameEnds(a: readonly Leaf[], b: readonly Leaf[]): [Leaf[], Leaf[]] {
  const same = (one: Leaf | undefined, other: Leaf | undefined): boolean =>
    !!one && one.key === other?.key && sameLeaf(one, other);
  const shorter = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < shorter && same(a[head], b[head])) head++;
  while (head + tail < shorter && same(a.at(-1 - tail), b.at(-1 - tail))) tail++;
  return [a.slice(head, a.length - tail), b.slice(head, b.length - tail)];
}

/** Whether these leaves are exactly the value that is set. */
export function holdsValue({ edit, flat, written }: Intent, leaves: readonly Leaf[]): boolean {
  const keyOf = ({ key }: Leaf): string => (flat ? mergeKey(key) : key);
  // A list and a map with the keys 0 and 1 differ only in their segments.
  const shapeOf = (leaf: Leaf): string =>
    segmentsBelow(leaf, edit.key)
      .map((segment) => (typeof segment === 'number' ? `[${segment}]` : segment))
      .join('.');
  const found = new Map(leaves.map((leaf) => [keyOf(leaf), leaf]));
  return (
    leaves.length === written.length &&
    written.every((wanted) => {
      const leaf = found.get(keyOf(wanted));
      return leaf && (flat ? leaf.text === wanted.text : sameJson(leaf, wanted) && shapeOf(leaf) === shapeOf(wanted));
    })
  );
}

/** Why `after` is not what the edit should have made of `before`, if it is not. Names keys, never values. */
export function findFault(intent: Intent, before: Reading, after: Reading): string | undefined {
  const { edit, flat } = intent;
  const parts = new Map(after.parts.map(({ profile, leaves }) => [profile, leaves]));
  if (parts.size !== before.parts.length || before.parts.some(({ profile }) => !parts.has(profile)))
    return MOVES_A_PART;
  if (joinsParts(intent, before, after)) return MOVES_A_PART;

  const changed: string[] = [];
  const fresh: Leaf[] = [];
  for (const { profile, leaves } of before.parts) {
    const isEdited = profile === edit.profile;
    const name = (key: string): string =>
      quote(key) + (isEdited || !profile ? '' : ` of the profile ${quote(profile)}`);
    const [expected, found] = withoutSameEnds(isEdited ? intent.kept : leaves, parts.get(profile) ?? []);
    const kept = new Map(expected.map((leaf) => [leaf.key, leaf]));
    for (const leaf of found) {
      const earlier = kept.get(leaf.key);
      if (kept.delete(leaf.key)) {
        if (!sameLeaf(leaf, earlier)) changed.push(name(leaf.key));
      } else if (isEdited && isLeftOver(leaf, intent)) continue;
      else if (isEdited && isWithin(flat ? mergeKey(leaf.key) : leaf.key, flat ? mergeKey(edit.key) : edit.key)) {
        fresh.push(leaf);
      } else changed.push(name(leaf.key));
    }
    for (const key of kept.keys()) changed.push(name(key));
  }

  if (changed.length > 0) {
    const more = changed.length > MOST_NAMED ? ` and ${changed.length - MOST_NAMED} more` : '';
    return `it would also change ${changed.slice(0, MOST_NAMED).join(', ')}${more}`;
  }
  if (!holdsValue(intent, fresh)) {
    return edit.value === undefined ? 'the key would still be there' : 'the value would not read back as it was given';
  }
  const isSecret = secrecyOf([...intent.gone, ...intent.hollow]);
  const exposed = fresh.find((leaf) => !leaf.sensitive && isSecret(leaf.key));
  return exposed && `${quote(exposed.key)} would no longer be sensitive`;
}

/** In `.properties`, a comment that comes to follow `#---` joins two parts. The documents may not show it. */
function joinsParts({ flat, gone, edit }: Intent, before: Reading, after: Reading): boolean {
  if (!flat || edit.value !== undefined || edit.profile !== undefined) return false;
  const deleted = new Set(gone.map(({ key }) => key));
  const count = ({ sections = [] }: Reading): number =>
    sections.flatMap(({ onPlatform, leaves }) => (onPlatform ? leaves : [])).filter(({ key }) => !deleted.has(key))
      .length;
  return count(after) > count(before);
}

/** A branch above the key that the edit emptied, or a hollow leaf that did not have to give way. */
function isLeftOver(leaf: Leaf, { edit, hollow }: Intent): boolean {
  if (leaf.key === edit.key) return edit.key === '' && edit.value === undefined && isBranch(leaf);
  return isWithin(edit.key, leaf.key) && (isBranch(leaf) || hollow.some((earlier) => sameLeaf(leaf, earlier)));
}
