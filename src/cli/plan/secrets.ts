import type { Catalog } from '../../catalog/catalog.js';
import type { Draft } from '../../catalog/draft.js';
import type { Document } from '../../documents/document.js';
import type { Shelf } from '../../documents/shelf.js';
import type { Change } from '../../model/change.js';
import { hasBrokenSettings } from '../check/load.js';

/** Shorter texts turn up in other values by chance. */
const SHORTEST_PART = 4;

/** The values of a document's keys that are sensitive on one side only. */
function oneSided(own: Document | undefined, other: Document | undefined): string[] {
  return (own?.leaves.all ?? []).flatMap((leaf) => {
    const served = own?.served(leaf);
    const twin = other?.leaves.get(leaf.key);
    const there = twin && other?.served(twin);
    return served?.sensitive && !there?.sensitive ? [served.text, there?.text ?? ''] : [];
  });
}

/**
 * Tells the changes that are secret by either side. A branch that drops a tag or a glob, or renames a key, must not get
 * the value printed in its pull request.
 */
export function secretsOf(
  before: readonly Shelf[],
  after: Catalog,
  draft: Draft,
): (storage: string, change: Change) => boolean {
  if (hasBrokenSettings(after)) return () => true;
  const shelves = [...before, ...after.shelves()];
  const texts = new Set(
    draft.replacements().flatMap(({ before, after }) => [...oneSided(before, after), ...oneSided(after, before)]),
  );
  texts.delete('');
  const parts = [...texts]
    .filter((text) => text.length >= SHORTEST_PART)
    .flatMap((text) => [...new Set([text, JSON.stringify(text).slice(1, -1)])]);
  return (storage, { key, before, after }) =>
    [before, after].some((side) => side?.sensitive) ||
    shelves.some(({ state, hides }) => state.name === storage && hides?.(key)) ||
    [before, after].some((side) => side && (texts.has(side.text) || parts.some((part) => side.text.includes(part))));
}
