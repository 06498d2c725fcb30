import { isWithin, type Segment } from '../../model/leaf.js';
import type { Tree } from '../../model/tree.js';
import { isBranch } from '../../model/value.js';
import { append, marginOf, removeSpan, removeWithin, separatorIn } from '../nested/brackets.js';
import { type Entry, entriesIn, keyOf } from '../nested/node.js';
import { type Step, segmentsUnder, wrap } from '../nested/steps.js';
import { Source } from '../source.js';
import { isScalar } from '../spelling.js';
import { isDate, type Table } from './parse.js';
import { printKey, printStringLike, printTable, printValue } from './print.js';

export function takeStep(
  text: string,
  tables: readonly Table[],
  step: Step,
  again: (cleared: string) => string,
): string {
  const { key, tree } = step;
  const source = new Source(text);
  const pairs = tables.flatMap((table) => table.pairs);
  const entries = [...entriesIn(pairs)];
  const equals = separatorIn(source, pairs) ?? ' = ';
  const exact = entries.findLast((entry) => keyOf(entry) === key);
  const goes = (one: Table | Entry): boolean =>
    one.segments.length > 0 && (step.isOneLeaf ? keyOf(one) === key : isWithin(keyOf(one), key));
  const item = tables.find((table) => typeof table.segments.at(-1) === 'number' && keyOf(table) === key);
  if (tree && exact) {
    source.splice(
      exact.node.start,
      exact.node.end,
      respell(source.text.slice(exact.node.start, exact.node.end), tree, exact.segments, equals),
    );
  } else if (tree && item) {
    // Written in its place, as taking it out would renumber the later items.
    source.splice(item.start, item.end, printTable(tree, item.segments, equals).trimEnd());
    for (const table of tables) if (table !== item && goes(table)) removeTable(source, table);
  } else if (!tree || tables.some(goes) || entries.some(goes)) {
    for (const table of tables.filter(goes)) removeTable(source, table);
    for (const pair of pairs) {
      if (goes(pair)) removeSpan(source, pair.start, pair.node.end);
      else removeWithin(source, pair.node, key, step.isOneLeaf);
    }
    if (!tree) return source.result();
    return key === '' ? source.result() + printTable(tree, [], equals) : again(source.result());
  } else if (key === '') {
    return source.text + printTable(tree, [], equals);
  } else {
    insert(source, tables, entries, step, tree, equals);
  }
  return source.result();
}

function removeTable(source: Source, { start, end }: Table): void {
  source.splice(source.lineStart(start), source.lineStart(source.blanksAfter(source.lineEnd(end))));
}

/** A string keeps its kind of quotes where it can, and a date stays a date for the file's other readers. */
function respell(written: string, tree: Tree, at: readonly Segment[], equals: string): string {
  if (!isScalar(tree) || tree.type !== 'STRING') return printValue(tree, at, equals);
  if (isDate(written) && isDate(tree.text)) return tree.text;
  return printStringLike(written, tree.text) ?? printValue(tree, at);
}

/** Where the comment lines just above a line start. */
function commentsAbove(source: Source, offset: number): number {
  let start = source.lineStart(offset);
  while (start > 0 && source.text[source.spacesAfter(source.lineStart(start - 1))] === '#')
    start = source.lineStart(start - 1);
  return start;
}

/** The last of the longest. */
function longest<T>(items: readonly T[], length: (item: T) => number): T | undefined {
  const lengths = items.map(length);
  return items[lengths.lastIndexOf(lengths.reduce((most, one) => Math.max(most, one), 0))];
}

/** The longest start of an item's segments that the key lies under. */
function sharedWith({ segments }: Table | Entry, key: string): readonly Segment[] {
  const length = segments.findIndex((_, i) => !isWithin(key, segments.slice(0, i + 1).join('.')));
  return length === -1 ? segments : segments.slice(0, length);
}

function insert(
  source: Source,
  tables: readonly Table[],
  entries: readonly Entry[],
  step: Step,
  tree: Tree,
  equals: string,
): void {
  const { key } = step;
  const nearest = longest([...tables, ...entries], (item) => sharedWith(item, key).length);
  const branch = nearest ? sharedWith(nearest, key) : [];
  const holder = longest(
    entries.filter((entry) => isBranch(entry.node.value) && isWithin(key, keyOf(entry))),
    ({ segments }) => segments.length,
  );
  const isList =
    typeof nearest?.segments[branch.length] === 'number' ||
    (holder?.segments.length === branch.length && holder.node.value.type === 'LIST');
  const segments = [...branch, ...segmentsUnder(step, branch.join('.'), isList)];

  /** The new entry as it is written in a table, or in brackets, of this depth. */
  const print = (depth: number): string => {
    const index = segments.findIndex((segment, i) => i >= depth && typeof segment === 'number');
    if (index === depth) return printValue(wrap(segments.slice(depth + 1), tree), segments.slice(0, depth + 1), equals);
    const names = index === -1 ? segments : segments.slice(0, index);
    return printKey(names.slice(depth)) + equals + printValue(wrap(segments.slice(names.length), tree), names, equals);
  };
  const addAfter = (table: Table | undefined, text: string): void =>
    source.insert(source.lineEnd(table?.end ?? 0) + 1, text);
  const home = longest(
    tables.filter((table) => isWithin(key, keyOf(table))),
    (table) => table.segments.length,
  );

  if (holder) {
    append(source, holder.node, undefined, () => print(holder.segments.length));
  } else if (isList) {
    const item = segments.slice(0, branch.length + 1);
    addAfter(
      tables.findLast((table) => isWithin(keyOf(table), branch.join('.'))),
      `\n${printTable(wrap(segments.slice(item.length), tree), item, equals)}`,
    );
  } else if (branch.length === 0 && tables.length > 1 && wrap(segments.slice(1), tree) instanceof Map) {
    addAfter(tables.at(-1), `\n${printTable(wrap(segments, tree), [], equals)}`);
  } else if (home && home.end > 0) {
    addAfter(home, `${marginOf(source, home.pairs.at(-1)?.start ?? home.start)}${print(home.segments.length)}\n`);
  } else {
    // A pair of the top comes before the first header, and before the comments that belong to that.
    source.insert(
      tables[1] ? commentsAbove(source, tables[1].start) : source.text.length,
      `${print(0)}\n${tables[1] ? '\n' : ''}`,
    );
  }
}
