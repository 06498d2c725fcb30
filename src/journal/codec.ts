// The JSON inside the journal's columns. It is a stored contract: change it only with a migration.
import type { Change, DocumentChanges, Served } from '../model/change.js';
import type { Leaf, Segment } from '../model/leaf.js';
import type { Part, Reading, Section } from '../model/reading.js';
import type { ValueType } from '../model/value.js';

const TYPES: readonly ValueType[] = ['STRING', 'INT', 'FLOAT', 'BOOLEAN', 'NULL', 'LIST', 'MAP'];
const [TYPE_BITS, SENSITIVE, UNRESOLVED, LITERAL] = [7, 8, 16, 32];

const flagsOf = (type: ValueType, sensitive: boolean, resolved = true): number =>
  TYPES.indexOf(type) | (sensitive ? SENSITIVE : 0) | (resolved ? 0 : UNRESOLVED);
const typeOf = (flags: number): ValueType => TYPES[flags & TYPE_BITS] ?? 'STRING';

type StoredLeaf = [
  key: string,
  flags: number,
  text: string,
  line: number,
  tag?: string | null,
  segments?: readonly Segment[] | null,
  literal?: readonly number[],
];

type Packed<T extends Part | Section> = Omit<T, 'leaves'> & { readonly leaves: readonly StoredLeaf[] };

interface StoredReading extends Omit<Reading, 'parts' | 'sections'> {
  readonly parts: readonly Packed<Part>[];
  readonly sections?: readonly Packed<Section>[] | undefined;
  /** Each line is counted from the leaf before, so that a new line in a file changes little here. Not so in format 1. */
  readonly inSteps?: true;
}

function packLeaf({ key, type, text, tag, sensitive, segments, literal }: Leaf, line: number): StoredLeaf {
  const flags = flagsOf(type, sensitive) | (literal === true ? LITERAL : 0);
  if (typeof literal === 'object') return [key, flags, text, line, tag, segments, literal];
  return tag || segments ? [key, flags, text, line, tag, segments] : [key, flags, text, line];
}

function unpackLeaf(stored: StoredLeaf, line: number): Leaf {
  // By index: an array pattern would make an iterator for each leaf.
  const { 0: key, 1: flags, 2: text, 4: tag, 5: segments, 6: offsets } = stored;
  const sensitive = (flags & SENSITIVE) !== 0;
  const leaf = {
    key,
    type: typeOf(flags),
    text,
    line,
    tag: tag ?? undefined,
    sensitive,
    segments: segments ?? undefined,
  };
  return offsets || flags & LITERAL ? { ...leaf, literal: offsets ?? true } : leaf;
}

function pack<T extends Part | Section>(stretch: T): Packed<T> {
  const { leaves } = stretch;
  return { ...stretch, leaves: leaves.map((leaf, i) => packLeaf(leaf, leaf.line - (i && (leaves[i - 1]?.line ?? 0)))) };
}

function unpack(stored: readonly StoredLeaf[], inSteps: boolean): Leaf[] {
  let line = 0;
  return stored.map((leaf) => {
    line = leaf[3] + (inSteps ? line : 0);
    return unpackLeaf(leaf, line);
  });
}

export function encodeReading(reading: Reading): string {
  const [parts, sections] = [reading.parts.map(pack), reading.sections?.map(pack)];
  return JSON.stringify({ ...reading, parts, sections, inSteps: true } satisfies StoredReading);
}

export function decodeReading(json: string): Reading {
  const { parts, sections, inSteps = false, ...rest } = JSON.parse(json) as StoredReading;
  return {
    ...rest,
    parts: parts.map((part) => ({ ...part, profile: part.profile, leaves: unpack(part.leaves, inSteps) })),
    ...(sections && { sections: sections.map((section) => ({ ...section, leaves: unpack(section.leaves, inSteps) })) }),
  };
}

type StoredValue = [flags: number, text: string, raw?: string] | 0;
type StoredChange = [key: string, after: StoredValue, before: StoredValue, segments?: readonly Segment[]];

function packValue(value: Served | undefined): StoredValue {
  if (!value) return 0;
  const flags = flagsOf(value.type, value.sensitive, value.resolved);
  return value.raw === value.text ? [flags, value.text] : [flags, value.text, value.raw];
}

function unpackValue(stored: StoredValue): Served | undefined {
  if (stored === 0) return undefined;
  const [flags, text, raw = text] = stored;
  const [resolved, sensitive] = [!(flags & UNRESOLVED), (flags & SENSITIVE) !== 0];
  return { type: typeOf(flags), text, raw, resolved, sensitive };
}

export function encodeChanges(changes: readonly Change[]): string {
  return JSON.stringify(
    changes.map(
      ({ key, after, before, segments }): StoredChange =>
        segments ? [key, packValue(after), packValue(before), segments] : [key, packValue(after), packValue(before)],
    ),
  );
}

export function decodeChanges(json: string): Change[] {
  return (JSON.parse(json) as StoredChange[]).map(([key, after, before, segments]) => ({
    key,
    segments,
    before: unpackValue(before),
    after: unpackValue(after),
  }));
}

/** Text that every body holds which has a change at `key` or under it. */
export function traceOf(key: string): string {
  return `[${JSON.stringify(key).slice(0, -1)}`;
}

/** One of the configs that share a row. */
export type Sharer = Pick<DocumentChanges, 'layers'> & { readonly profiles: string };
type StoredSharer = string | [profiles: string, layers: readonly string[]];

export function encodeSharers(sharers: readonly Sharer[]): string {
  return JSON.stringify(sharers.map(({ profiles, layers }): StoredSharer => (layers ? [profiles, layers] : profiles)));
}

export function decodeSharers(json: string): Sharer[] {
  return (JSON.parse(json) as StoredSharer[]).map((stored) =>
    typeof stored === 'string' ? { profiles: stored } : { profiles: stored[0], layers: stored[1] },
  );
}
