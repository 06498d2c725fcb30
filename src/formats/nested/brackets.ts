import { isWithin } from '../../model/leaf.js';
import type { Source } from '../source.js';
import { type Entry, keyOf, type Node } from './node.js';

/** Between two entries there are only blanks, comments and one comma. */
const BLANKS_AND_COMMENTS = /(?:\s+|(?:#|\/\/)[^\n]*|\/\*[\s\S]*?\*\/)*/y;
const REST_OF_LINE = /[ \t]*(?:\/\*(?:(?!\*\/)[^\n])*\*\/[ \t]*)*(?:(?:#|\/\/)[^\n]*)?\n/y;

function skip(pattern: RegExp, { text }: Source, from: number): number | undefined {
  pattern.lastIndex = from;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}

function commaAfter(source: Source, { node }: Entry): number | undefined {
  const next = skip(BLANKS_AND_COMMENTS, source, node.end) ?? node.end;
  return source.text[next] === ',' ? next : undefined;
}

export const marginOf = (source: Source, offset: number): string =>
  source.text.slice(source.lineStart(offset), source.spacesAfter(source.lineStart(offset)));

/** The `:` or `=` of the last of these entries that has a key, with its spaces. Those that line values up are left out. */
export function separatorIn(source: Source, entries: readonly Entry[]): string | undefined {
  const model = entries.findLast(
    ({ start, node }) => /[:=]/.test(source.text[source.spacesBefore(node.start) - 1] ?? '') && start < node.start,
  );
  if (!model) return undefined;
  const mark = source.spacesBefore(model.node.start) - 1;
  return source.text.slice(source.spacesBefore(mark), model.node.start).replace(/[ \t]+/g, ' ');
}

/** Removes what stands between two offsets, and its lines and its trailing comment if it has them to itself. */
export function removeSpan(source: Source, start: number, end: number): void {
  const nextLine = source.startsLine(start) ? skip(REST_OF_LINE, source, end) : undefined;
  if (nextLine === undefined) source.splice(start, source.spacesAfter(end));
  else source.splice(source.lineStart(start), nextLine);
}

/** Removes every entry at or under a key, at any depth, with its comma. With `isOneLeaf`, only scalars at the key. */
export function removeWithin(source: Source, holder: Node, key: string, isOneLeaf = false): void {
  const goes = (entry: Entry): boolean =>
    isOneLeaf ? keyOf(entry) === key && entry.node.entries.length === 0 : isWithin(keyOf(entry), key);
  const kept = holder.entries.filter((entry) => !goes(entry));
  const [last, lastKept] = [holder.entries.at(-1), kept.at(-1)];
  for (const entry of kept) if (isWithin(key, keyOf(entry))) removeWithin(source, entry.node, key, isOneLeaf);
  if (
    last &&
    !lastKept &&
    !/[#/]/.test(
      source.text.slice(holder.start, holder.entries[0]?.start) + source.text.slice(last.node.end, holder.end),
    )
  ) {
    source.splice(holder.start + 1, holder.end - 1);
    return;
  }
  for (const entry of holder.entries.filter(goes)) {
    const end = (commaAfter(source, entry) ?? entry.node.end - 1) + 1;
    if (entry === last && !source.startsLine(entry.start)) source.splice(source.spacesBefore(entry.start), end);
    else removeSpan(source, entry.start, end);
  }
  const comma =
    last && lastKept && last !== lastKept && commaAfter(source, last) === undefined
      ? commaAfter(source, lastKept)
      : undefined;
  if (comma !== undefined) source.splice(comma, comma + 1);
}

/**
 * Adds a last entry, on a line of its own if the one before has one. `print` gets that line's margin.
 * `step` is the indentation with which empty brackets grow, or undefined if they stay on their line.
 */
export function append(
  source: Source,
  holder: Node,
  step: string | undefined,
  print: (margin: string | undefined) => string,
): void {
  const last = holder.entries.at(-1);
  if (!last) {
    const outer = marginOf(source, holder.start);
    const from = source.blanksBefore(holder.end - 1);
    const hasComment = from > holder.start + 1;
    const inner = outer + (step ?? '  ');
    source.splice(
      from,
      holder.end - 1,
      step === undefined && !hasComment ? print(undefined) : `\n${inner}${print(inner)}\n${outer}`,
    );
    return;
  }
  const comma = commaAfter(source, last);
  const after = comma === undefined ? last.node.end : comma + 1;
  const trailing = comma === undefined ? '' : ',';
  if (comma === undefined) source.insert(after, ',');
  if (!source.startsLine(last.start)) {
    const isTight =
      holder.entries.length > 1 ? source.text[last.start - 1] === ',' : source.text[last.node.start - 1] === ':';
    source.insert(after, `${isTight ? '' : ' '}${print(undefined)}${trailing}`);
    return;
  }
  const margin = marginOf(source, last.start);
  source.insert((skip(REST_OF_LINE, source, after) ?? after + 1) - 1, `\n${margin}${print(margin)}${trailing}`);
}
