import type { Tree } from '../../model/tree.js';
import type { Branch } from './locate.js';
import type { Slot } from './slots.js';

/** Nests a value under a new key. `0` starts a list; any other number is a map's key, as in `errors.404`. */
export function nestUnder(segments: readonly string[], tree: Tree): Tree {
  return segments.reduceRight<Tree>((inner, name) => (name === '0' ? [inner] : new Map([[name, inner]])), tree);
}

export interface Naming {
  /** How many of the segments the new entry's name takes. The others are nested under it. */
  readonly length: number;
  /** The entry that shares most segments with it, if any shares one. */
  readonly after: Slot | undefined;
}

/** A new key is written with dots beside a key that starts as it does, and in a map whose keys mostly have dots. */
export function nameIn({ slots, spot }: Branch, segments: readonly string[]): Naming {
  let after: Slot | undefined;
  let mostShared = 1;
  let dotted = 0;
  for (const slot of slots) {
    const parts = spot.nodes.name(slot.key).split('.');
    const differs = parts.findIndex((part, i) => part !== segments[i]);
    const shared = differs === -1 ? parts.length : differs;
    if (parts.length > 1) dotted++;
    if (shared >= mostShared) [after, mostShared] = [slot, shared];
  }
  if (!after && dotted * 2 <= slots.length) return { length: 1, after };
  const list = segments.indexOf('0', after ? mostShared + 1 : 1);
  return { length: list === -1 ? segments.length : list, after };
}
