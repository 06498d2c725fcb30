// The JSON inside the journal's columns. It is a stored contract: change it only with a migration.
import type { Change, Served } from '../model/change.js';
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
}

function packLeaf({ key, type, text, line, tag, sensitive, segments, literal }: Leaf): StoredLeaf {
  const flags = flagsOf(type, sensitive) | (literal === true ? LITERAL : 0);
  if (typeof literal === 'object') return [key, flags, text, line, tag, segments, literal];
  return tag || segments ? [key, flags, text, line, tag, segments] : [key, flags, text, line];
}

function unpackLeaf([key, flags, text, line, tag, segments, offsets]: StoredLeaf): Leaf {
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

export function encodeReading(reading: Reading): string {
  const parts = reading.parts.map(({ profile, leaves }) => ({ profile, leaves: leaves.map(packLeaf) }));
  const sections = reading.sections?.map((section) => ({ ...section, leaves: section.leaves.map(packLeaf) }));
  return JSON.stringify({ ...reading, parts, sections } satisfies StoredReading);
}

export function decodeReading(json: string): Reading {
  const { parts, sections, ...rest } = JSON.parse(json) as StoredReading;
  return {
    ...rest,
    parts: parts.map(({ profile, leaves }) => ({ profile, leaves: leaves.map(unpackLeaf) })),
    ...(sections && { sections: sections.map((section) => ({ ...section, leaves: section.leaves.map(unpackLeaf) })) }),
  };
}

type StoredValue = [flags: number, text: string, raw?: string | 0, layers?: readonly string[]] | 0;
type StoredChange = [key: string, after: StoredValue, before: StoredValue, segments?: readonly Segment[]];

function packValue(value: Served | undefined): StoredValue {
  if (!value) return 0;
  const flags = flagsOf(value.type, value.sensitive, value.resolved);
  if (value.layers) return [flags, value.text, value.raw === value.text ? 0 : value.raw, value.layers];
  return value.raw === value.text ? [flags, value.text] : [flags, value.text, value.raw];
}

function unpackValue(stored: StoredValue): Served | undefined {
  if (stored === 0) return undefined;
  const [flags, text, raw = 0, layers] = stored;
  const [resolved, sensitive] = [!(flags & UNRESOLVED), (flags & SENSITIVE) !== 0];
  const value = { type: typeOf(flags), text, raw: raw === 0 ? text : raw, resolved, sensitive };
  return layers ? { ...value, layers } : value;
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
