// Spring's conditions on the stretches of a file. As Spring binds names loosely, `onProfile` is `on-profile`.
import type { Leaf } from '../model/leaf.js';
import type { Reading, Section } from '../model/reading.js';
import { isBranch } from '../model/value.js';

const ON_PROFILE = /^spring\.config\.activate\.on[-_]?profile(?:$|[.[])/i;
const PROFILES = /^spring\.profiles(?:\.\d+|\[\d+\])?$/i;
const ON_PLATFORM = /^spring\.config\.activate\.on[-_]?cloud[-_]?platform$/i;
const SPRING = /^spring\.(?:config|profiles)/i;

type Conditions = Pick<Section, 'condition' | 'onPlatform'>;

/** Whether this key says when its section counts. */
export function isConditionKey(key: string): boolean {
  return SPRING.test(key) && (ON_PROFILE.test(key) || PROFILES.test(key) || ON_PLATFORM.test(key));
}

export const isPlatformKey = (key: string): boolean => ON_PLATFORM.test(key);

/** A list of profile expressions is joined with commas. */
export function conditionsOf(leaves: readonly Leaf[]): Conditions {
  const stated = leaves.filter((leaf) => isConditionKey(leaf.key) && !isBranch(leaf));
  const textsOf = (pattern: RegExp): string[] =>
    stated
      .filter(({ key }) => pattern.test(key))
      .map(({ text }) => text.replace(/[\s\p{Cc}]+/gu, ' ').trim())
      .filter(Boolean);
  return {
    condition: textsOf(ON_PROFILE).join(',') || textsOf(PROFILES).join(',') || undefined,
    onPlatform: textsOf(ON_PLATFORM).length > 0,
  };
}

const isConditional = ({ condition, onPlatform }: Conditions): boolean => condition !== undefined || onPlatform;

/** The sections of a file's stretches. Only among several does one that names a profile make a document of its own. */
export function sectionsOf(stretches: readonly (readonly Leaf[])[]): Section[] {
  return stretches.map((leaves) => {
    const conditions = conditionsOf(leaves);
    return { part: stretches.length > 1 ? conditions.condition : undefined, prefix: '', ...conditions, leaves };
  });
}

/** What a file of these sections reads as. `merge` makes a document of the sections that share a part. */
export function gather(
  sections: readonly Section[],
  merge: (group: readonly (readonly Leaf[])[]) => readonly Leaf[],
): Pick<Reading, 'parts' | 'sections'> {
  const groups = new Map<string | undefined, (readonly Leaf[])[]>([[undefined, []]]);
  for (const { part, leaves } of sections) if (!groups.get(part)?.push(leaves)) groups.set(part, [leaves]);
  const parts = [...groups].map(([profile, group]) => ({
    profile,
    leaves: group.length > 1 ? merge(group) : (group[0] ?? []),
  }));
  return sections.length > 1 || sections.some(isConditional) ? { parts, sections } : { parts };
}

/** The same for a format that has no way to part a file. */
export const gatherOne = (leaves: readonly Leaf[]): Pick<Reading, 'parts' | 'sections'> =>
  gather(sectionsOf([leaves]), () => leaves);
