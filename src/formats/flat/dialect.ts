import type { Limits } from '../../model/limits.js';
import type { Finding } from '../../model/problem.js';
import type { Reading } from '../../model/reading.js';
import { stringValue } from '../../model/value.js';
import { Collector } from '../collector.js';
import type { Format, KeyEdit } from '../format.js';
import { intentOf } from '../intent.js';
import { Lines } from '../lines.js';
import { mergeKey } from '../merge.js';
import { Source } from '../source.js';

/** A key and its value, and where they stand. The value's range takes in its quotes. */
export interface Pair {
  readonly segments: readonly string[];
  readonly value: string;
  readonly start: number;
  readonly keyEnd: number;
  readonly valueStart: number;
  readonly valueEnd: number;
}

/** A format of one string a key: `.properties`, `.env` and INI. Its printers throw for what it can't hold. */
export interface Dialect {
  /** Throws `FileError`. */
  pairs(text: string, lines: Lines): Iterable<Pair>;
  /** `written` is the value that it replaces, with its quotes. */
  printValue(key: string, value: string, written: string): string;
  /** Removes what is left of a deleted branch once its pairs are gone. */
  removeBranch?(source: Source, key: string): void;
  /** Adds new keys to a file that has these pairs. */
  add(source: Source, pairs: readonly Pair[], added: ReadonlyMap<string, string>): void;
}

/** What stands between key and value in the last pair that shows it, or else `usual`. */
export function separatorOf({ text }: Source, pairs: readonly Pair[], usual: string): string {
  const between = ({ keyEnd, valueStart }: Pair): string => text.slice(keyEnd, valueStart);
  const model = pairs.findLast((pair) => pair.value !== '' && /^[ \t]*[=:][ \t]*$/.test(between(pair)));
  // Spaces that only line values up are not copied.
  return model ? between(model).replace(/[ \t]+/g, ' ') : usual;
}

function read(dialect: Dialect, text: string, limits: Limits): Reading {
  const warnings: Finding[] = [];
  const lines = new Lines(text);
  const collector = new Collector(limits, warnings);
  for (const { segments, value, start } of dialect.pairs(text, lines))
    collector.add(segments, stringValue(value), lines.line(start));
  return { parts: [{ profile: undefined, leaves: collector.leaves() }], warnings };
}

/** What a key that had no value lacks before one: all of the separator, or the space after it. */
function restOfSeparator(written: string, { valueStart, valueEnd }: Pair, usual: string): string {
  if (written === '') return usual;
  return valueStart === valueEnd && /^(?:[ \t]*:|[ \t]+=)$/.test(written) ? ' ' : '';
}

/** Spells the items of a list `a[1]` where the file has `a[0]`. */
function bracketsLike(pairs: readonly Pair[]): (key: string) => string {
  const keys = pairs.map(({ segments }) => segments.join('.'));
  const lists = new Set(keys.filter((key) => /\[\d+\]/.test(key)).map((key) => key.split('[', 1)[0]));
  const index = /\.(\d+)(?=\.|$)/g;
  return (key) => (lists.has(key.split(index, 1)[0]) ? key.replace(index, '[$1]') : key);
}

function edit(dialect: Dialect, text: string, change: KeyEdit, limits: Limits): string {
  const { gone, written } = intentOf(change, read(dialect, text, limits).parts[0]?.leaves ?? [], true, limits);
  const source = new Source(text);
  const pairs = [...dialect.pairs(source.text, new Lines(source.text))];
  const goneKeys = new Set(gone.map(({ key }) => key));
  const wanted = new Map(written.map((leaf) => [mergeKey(leaf.key), leaf]));
  const set = new Set<string>();
  const usual = separatorOf(source, pairs, '=');
  // From the end, since the last of two equal keys is the one that counts.
  for (const pair of pairs.toReversed()) {
    const key = pair.segments.join('.');
    if (!goneKeys.has(key)) continue;
    const leaf = wanted.get(mergeKey(key));
    if (!leaf) {
      source.splice(source.lineStart(pair.start), source.lineEnd(pair.valueEnd) + 1);
    } else if (!set.has(leaf.key) && leaf.text !== pair.value) {
      const separator = restOfSeparator(source.text.slice(pair.keyEnd, pair.valueStart), pair, usual);
      const gap = /[#;]/.test(source.text[pair.valueEnd] ?? '') ? ' ' : '';
      source.splice(
        pair.valueStart,
        pair.valueEnd,
        separator + dialect.printValue(key, leaf.text, source.text.slice(pair.valueStart, pair.valueEnd)) + gap,
      );
    }
    if (leaf) set.add(leaf.key);
  }
  if (change.value === undefined) dialect.removeBranch?.(source, change.key);
  const spell = bracketsLike(pairs);
  const added = new Map(
    written
      .filter(({ key }) => !set.has(key))
      .map(({ key, text: value }) => [key === change.key ? key : spell(key), value]),
  );
  if (added.size > 0) dialect.add(source, pairs, added);
  return source.result();
}

export function flatFormat(dialect: Dialect): Format {
  return {
    read: (text, limits) => read(dialect, text, limits),
    edit: (text, change, limits) => edit(dialect, text, change, limits),
  };
}
