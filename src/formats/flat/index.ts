import type { Leaf } from '../../model/leaf.js';
import type { Limits } from '../../model/limits.js';
import type { Finding } from '../../model/problem.js';
import type { Reading, Section } from '../../model/reading.js';
import { stringValue } from '../../model/value.js';
import { Collector } from '../collector.js';
import type { Format, KeyEdit } from '../format.js';
import { intentOf, isOneLeaf } from '../intent.js';
import { Lines } from '../lines.js';
import { mergeKey } from '../merge.js';
import { keyOf } from '../nested/node.js';
import { gather, sectionsOf } from '../sections.js';
import { Source } from '../source.js';
import { type Dialect, type Page, type Pair, separatorOf } from './dialect.js';

interface FlatFile {
  readonly reading: Reading;
  readonly sections: readonly Section[];
  /** The pairs of each section, if they were asked for. */
  readonly stretches: readonly (readonly Pair[])[];
}

/** Java knows no parts, so in a document the last of two equal keys wins, and the other keys of a list stay. */
const lastWins = (group: readonly (readonly Leaf[])[]): Leaf[] => [
  ...new Map(group.flat().map((leaf) => [leaf.key, leaf])).values(),
];

function parse(dialect: Dialect, text: string, limits: Limits, keepPairs: boolean): FlatFile {
  const warnings: Finding[] = [];
  const lines = new Lines(text);
  const collector = new Collector(limits, warnings, true);
  const leaves: Leaf[][] = [];
  const stretches: Pair[][] = [[]];
  let previous: Pair | undefined;
  for (const pair of dialect.pairs(text, lines, warnings)) {
    if (previous && previous.stretch !== pair.stretch) {
      leaves.push(collector.take());
      stretches.push([]);
    }
    previous = pair;
    collector.add(pair.segments, stringValue(pair.value), lines.line(pair.start), undefined, false, pair.literal);
    if (keepPairs) stretches.at(-1)?.push(pair);
  }
  const sections = sectionsOf([...leaves, collector.take()]);
  return { reading: { ...gather(sections, lastWins), warnings }, sections, stretches };
}

/** What a key that had no value lacks before one: all of the separator, or the space after it. */
function restOfSeparator(written: string, { valueStart, valueEnd }: Pair, usual: string): string {
  if (written === '') return usual;
  return valueStart === valueEnd && /^(?:[ \t]*:|[ \t]+=)$/.test(written) ? ' ' : '';
}

/** Spells the items of a list `a[1]` where the file has `a[0]`. */
function bracketsLike(pairs: readonly Pair[]): (key: string) => string {
  const keys = pairs.map(keyOf);
  const lists = new Set(keys.filter((key) => /\[\d+\]/.test(key)).map((key) => key.split('[', 1)[0]));
  const index = /\.(\d+)(?=\.|$)/g;
  return (key) => (lists.has(key.split(index, 1)[0]) ? key.replace(index, '[$1]') : key);
}

function replace(source: Source, pair: Pair, printed: string, usual: string): void {
  const { keyEnd, valueStart, valueEnd } = pair;
  // A value that starts on the line below leaves no space after its separator.
  const written = source.text.slice(keyEnd, valueStart);
  const bare = source.text[valueStart] === '\n' ? { ...pair, valueEnd: valueStart } : pair;
  const separator = restOfSeparator(written, bare, usual);
  const gap = /[#;]/.test(source.text[valueEnd] ?? '') ? ' ' : '';
  if (printed.startsWith('\n')) source.splice(keyEnd, valueEnd, (written + separator).trimEnd() + printed + gap);
  else source.splice(valueStart, valueEnd, separator + printed + gap);
}

function edit(dialect: Dialect, source: Source, file: FlatFile, change: KeyEdit, limits: Limits): string {
  const { reading, sections, stretches } = file;
  const leaves = reading.parts.find(({ profile }) => profile === change.profile)?.leaves ?? [];
  const { gone, written } = intentOf(change, leaves, true, limits);
  const pairs = stretches.filter((_, i) => sections[i]?.part === change.profile).flat();
  const home = sections.findLastIndex(({ part, onPlatform }) => part === change.profile && (part || !onPlatform));
  const page: Page = { source, pairs, parted: stretches.length > 1, last: stretches[home]?.at(-1) };

  const goneKeys = new Set(gone.map(({ key }) => key));
  const wanted = new Map(written.map((leaf) => [mergeKey(leaf.key), leaf]));
  const [print, separator] = [dialect.printerFor(page), separatorOf(page, '=')];
  const set = new Set<string>();
  // From the end, since the last of two equal keys is the one that counts.
  for (const pair of pairs.filter((one) => goneKeys.has(keyOf(one))).reverse()) {
    const leaf = wanted.get(mergeKey(keyOf(pair)));
    if (!leaf) source.splice(source.lineStart(pair.start), source.lineEnd(pair.valueEnd) + 1);
    else if (!set.has(leaf.key) && leaf.text !== pair.value) replace(source, pair, print(pair, leaf.text), separator);
    if (leaf) set.add(leaf.key);
  }
  if (change.value === undefined && !isOneLeaf(change, leaves)) dialect.removeBranch?.(source, change.key);
  const added = written.filter(({ key }) => !set.has(key));
  if (added.length > 0) {
    const spell = bracketsLike(pairs);
    dialect.add(
      page,
      added.map((leaf) => (leaf.key === change.key ? leaf : { ...leaf, key: spell(leaf.key) })),
    );
  }
  return source.result();
}

export function flatFormat(dialect: Dialect): Format {
  return {
    read: (text, limits) => parse(dialect, text, limits, false).reading,
    open(text, limits) {
      const file = parse(dialect, new Source(text).text, limits, true);
      return {
        reading: file.reading,
        edit: (change) => ({ text: edit(dialect, new Source(text), file, change, limits) }),
      };
    },
  };
}
