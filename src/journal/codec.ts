// The JSON inside the journal's columns. It is a stored contract: change it only with a migration.
import type { Change, Served } from '../model/change.js';
import type { Leaf, Segment } from '../model/leaf.js';
import type { Finding } from '../model/problem.js';
import type { Reading } from '../model/reading.js';
import type { Json, ValueType } from '../model/value.js';

const TYPES: readonly ValueType[] = ['STRING', 'INT', 'FLOAT', 'BOOLEAN', 'NULL', 'LIST', 'MAP'];
const [TYPE_BITS, SENSITIVE, UNRESOLVED] = [7, 8, 16];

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
];

interface StoredReading {
  readonly parts: readonly { readonly profile?: string | undefined; readonly leaves: readonly StoredLeaf[] }[];
  readonly warnings: readonly Finding[];
  readonly schema?: Json | undefined;
}

function packLeaf({ key, type, text, line, tag, sensitive, segments }: Leaf): StoredLeaf {
  const flags = flagsOf(type, sensitive);
  return tag || segments ? [key, flags, text, line, tag, segments] : [key, flags, text, line];
}

function unpackLeaf([key, flags, text, line, tag, segments]: StoredLeaf): Leaf {
  const sensitive = (flags & SENSITIVE) !== 0;
  return { key, type: typeOf(flags), text, line, tag: tag ?? undefined, sensitive, segments: segments ?? undefined };
}

export function encodeReading(reading: Reading): string {
  const parts = reading.parts.map(({ profile, leaves }) => ({ profile, leaves: leaves.map(packLeaf) }));
  return JSON.stringify({ ...reading, parts } satisfies StoredReading);
}

export function decodeReading(json: string): Reading {
  const stored = JSON.parse(json) as StoredReading;
  return { ...stored, parts: stored.parts.map(({ profile, leaves }) => ({ profile, leaves: leaves.map(unpackLeaf) })) };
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
  return { type: typeOf(flags), text, raw, resolved: !(flags & UNRESOLVED), sensitive: (flags & SENSITIVE) !== 0 };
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
