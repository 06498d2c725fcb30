import type { Segment } from '../../model/leaf.js';
import { EMPTY_LIST, EMPTY_MAP, type Value } from '../../model/value.js';
import type { Collector } from '../collector.js';
import type { Lines } from '../lines.js';

/** A value of JSON or TOML and where it stands: a scalar, or entries between brackets. */
export interface Node {
  readonly start: number;
  end: number;
  readonly value: Value;
  readonly entries: Entry[];
}

export interface Entry {
  /** From the top of the document. */
  readonly segments: readonly Segment[];
  /** Where its key starts, or a list item itself. */
  readonly start: number;
  readonly node: Node;
  /** Whether a later entry of the same name has taken its place. */
  isShadowed?: boolean;
}

export const keyOf = ({ segments }: { readonly segments: readonly Segment[] }): string => segments.join('.');

export function bracketed(start: number, isList: boolean): Node {
  return { start, end: start, value: isList ? EMPTY_LIST : EMPTY_MAP, entries: [] };
}

export function collect({ segments, start, node, isShadowed }: Entry, collector: Collector, lines: Lines): void {
  if (isShadowed) return;
  if (node.entries.length === 0) collector.add(segments, node.value, lines.line(start));
  for (const entry of node.entries) collect(entry, collector, lines);
}

/** Each entry that counts, and all inside it, outermost first. */
export function* entriesIn(entries: readonly Entry[]): Generator<Entry> {
  for (const entry of entries.filter(({ isShadowed }) => !isShadowed)) {
    yield entry;
    yield* entriesIn(entry.node.entries);
  }
}
