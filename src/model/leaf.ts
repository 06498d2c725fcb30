import type { Value } from './value.js';

/** A step into a document: a map's key as written, or a list's index. */
export type Segment = string | number;

/** Where a value stands in its document. */
export interface Place {
  readonly key: string;
  /** Left out, to save memory, when splitting the key gives them. Read them with `segmentsOf`. */
  readonly segments?: readonly Segment[] | undefined;
}

/** A property as its file has it, before references are resolved. */
export interface Leaf extends Value, Place {
  readonly line: number;
  readonly tag: string | undefined;
  readonly sensitive: boolean;
  /** Its text is never read for references; or only the `${` at these offsets of it are not. */
  readonly literal?: true | readonly number[] | undefined;
}

export const SENSITIVE_TAG = '!sensitive';

/** The same text means something else once a `${` in it is no longer literal. */
export function sameText(a: Leaf, b: Leaf | undefined): boolean {
  return a.text === b?.text && a.type === b.type && (a.literal === b.literal || `${a.literal}` === `${b.literal}`);
}

/** Whether two leaves hold the same, wherever they stand. */
export function sameLeaf(a: Leaf, b: Leaf | undefined): boolean {
  return sameText(a, b) && a.tag === b?.tag && a.sensitive === b?.sensitive;
}

export function sameNesting({ segments: a }: Place, { segments: b }: Place): boolean {
  return a === b || (a?.length === b?.length && a?.every((segment, i) => segment === b?.[i]) === true);
}

export function isIndex(text: string): boolean {
  const first = text.charCodeAt(0);
  return first >= 48 && first <= 57 && /^(?:0|[1-9]\d{0,8})$/.test(text);
}

function splitKey(key: string): Segment[] {
  return key === '' ? [] : key.split('.').map((part) => (isIndex(part) ? Number(part) : part));
}

export function segmentsOf(place: Place): readonly Segment[] {
  return place.segments ?? splitKey(place.key);
}

/** Whether `splitKey` gives this segment back. */
export function survivesSplit(segment: Segment): boolean {
  return typeof segment === 'number' || (segment !== '' && !segment.includes('.') && !isIndex(segment));
}

/** Whether `key` is `branch` or lies under it. Everything lies under the empty key. */
export function isWithin(key: string, branch: string): boolean {
  return branch === '' || (key.startsWith(branch) && (key.length === branch.length || key[branch.length] === '.'));
}

/** The keys of the branches that hold `key`, outermost first: `a.b.c` gives the empty key, `a` and `a.b`. */
export function branchesOf(key: string): string[] {
  const branches = key === '' ? [] : [''];
  for (let dot = key.indexOf('.', 1); dot !== -1; dot = key.indexOf('.', dot + 1)) branches.push(key.slice(0, dot));
  return branches;
}

/** The segments of a place below `branch`, which may end in the middle of a dotted segment. */
export function segmentsBelow(place: Place, branch: string): readonly Segment[] {
  const segments = segmentsOf(place);
  let skip = branch === '' ? 0 : branch.length + 1;
  for (const [i, segment] of segments.entries()) {
    if (skip === 0) return segments.slice(i);
    const text = String(segment);
    if (skip <= text.length) return [text.slice(skip), ...segments.slice(i + 1)];
    skip -= text.length + 1;
  }
  return [];
}
