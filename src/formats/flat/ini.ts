import { branchesOf, isIndex, isWithin } from '../../model/leaf.js';
import type { Finding } from '../../model/problem.js';
import { FileError } from '../format.js';
import { Lines } from '../lines.js';
import { marginOf } from '../nested/brackets.js';
import type { Source } from '../source.js';
import { cannotHold } from '../spelling.js';
import { checkPrintable, type Dialect, type Page, type Pair, type Printer, separatorOf } from './dialect.js';
import { flatFormat } from './index.js';
import { type Header, itemsOf, valueIn } from './ini-lines.js';

/** How a value is written, where there is a choice. */
interface Style {
  readonly separator: string;
  /** That of the key, and that of the lines that continue its value. */
  readonly margin: string;
  readonly inner?: string | undefined;
  readonly quote?: string | undefined;
  /** Git and PHP need quotes around a comment mark, and Python would keep them. */
  readonly quotesMarks: boolean;
}

const RENDERED: Style = { separator: ' = ', margin: '', quotesMarks: true };

function* pairs(text: string, lines: Lines, warnings: Finding[]): Generator<Pair> {
  for (const item of itemsOf(text, lines, warnings)) if ('segments' in item) yield item;
}

/** The one pair that a text reads as, if it does. */
function pairIn(text: string): Pair | undefined {
  try {
    const [pair, other] = pairs(text, new Lines(text), []);
    return other ? undefined : pair;
  } catch (error) {
    if (error instanceof FileError) return undefined;
    throw error;
  }
}

function printValue(key: string, value: string, { margin, inner, quote, quotesMarks }: Style): string {
  checkPrintable('INI', key, value);
  if (value.includes('\n')) {
    const printed = value.replace(/\n(?=[^\n])/g, `\n${inner ?? `${margin}    `}`);
    if (pairIn(`k = ${printed}`)?.value === value) return printed;
    throw cannotHold('INI', [key], 'a line break at its end, or blanks or a comment mark beside one, would be lost');
  }
  const spellings = [quote ?? (quotesMarks && /[;#]/.test(value) ? '"' : ''), '"', "'"].map(
    (mark) => mark + value + mark,
  );
  const printed = spellings.find((spelling) =>
    [` ${spelling}`, ` ${spelling} ; "'`].every((rest) => valueIn(rest).value === value),
  );
  if (printed === undefined) throw cannotHold('INI', [key], 'it has quotes and comment marks that no quoting can keep');
  return printed;
}

export function printPair(key: string, name: string, value: string, style = RENDERED): string {
  const printed = printValue(key, value, style);
  const line = name + (/^[^\n]/.test(printed) ? style.separator : style.separator.trimEnd()) + printed;
  const spelt = name.replace(/\[\]$/, '');
  if (/\p{Cc}/u.test(name) || pairIn(line)?.segments[0] !== spelt || (spelt !== name && key.endsWith('[]')))
    throw cannotHold('INI', [key], 'its name would read as something else');
  return `${style.margin}${line}\n`;
}

export function printHeader(name: string): string {
  if (/^$|^\s|[\]\p{Cc}]|\s$/u.test(name))
    throw cannotHold('INI', [name], 'its name would not stand in square brackets');
  return `[${name}]\n`;
}

/** A file with a quoted value or an indented key is taken not to be Python's. */
function styleOf(page: Page): Style {
  const { text } = page.source;
  const quotesMarks = page.pairs.some(
    ({ start, valueStart, value }) =>
      /\s/.test(text[start] ?? '') || (/["']/.test(text[valueStart] ?? '') && value[0] !== text[valueStart]),
  );
  return { separator: separatorOf(page, ' = ').replace(/:$/, ': '), margin: '', quotesMarks };
}

function printerFor(page: Page): Printer {
  const { source } = page;
  const style = styleOf(page);
  return (pair, value) => {
    const written = source.text.slice(pair.valueStart, pair.valueEnd);
    const margin = marginOf(source, pair.start);
    const last = marginOf(source, pair.valueEnd);
    const printed = printValue(pair.segments.join('.'), value, {
      ...style,
      margin,
      inner: last.length > margin.length ? last : undefined,
      quote: written.includes('\n') || written === pair.value ? undefined : /^["']/.exec(written)?.[0],
    });
    // Within a value of several lines a comment would be text, so it gets a line of its own.
    const hasComment = source.text[source.spacesAfter(pair.valueEnd)] !== '\n';
    return value.includes('\n') && hasComment ? `${printed}\n` : printed;
  };
}

function headersOf({ text }: Source): Header[] {
  return [...itemsOf(text, new Lines(text))].filter((item) => 'name' in item);
}

function removeBranch(source: Source, key: string): void {
  for (const { name, start, end } of headersOf(source))
    if (isWithin(name, key)) source.splice(start, source.lineEnd(end) + 1);
}

const isItem = ({ segments }: Pair): boolean => typeof segments.at(-1) === 'number';

/** A key goes to the section that it lies under. Otherwise its first segment starts one, or it goes to the top. */
const add: Dialect['add'] = (page, added) => {
  const { source, pairs: existing } = page;
  const headers = new Map(headersOf(source).map((header) => [header.name, header]));
  const lastPairs = new Map(existing.map((pair) => [pair.segments.at(isItem(pair) ? -3 : -2), pair]));
  const lastItems = new Map(existing.filter(isItem).map((pair) => [pair.segments.slice(0, -1).join('.'), pair]));
  const style = styleOf(page);
  const fresh = new Map<string, string>();
  for (const { key, text } of added) {
    const [first = '', ...below] = key.split('.');
    const item = isIndex(below.at(-1) ?? '') ? lastItems.get(branchesOf(key).at(-1) ?? '') : undefined;
    const header = headers.get(branchesOf(key).findLast((name) => headers.has(name)) ?? '');
    if (!item && !header && below.length > 0 && (headers.size > 0 || existing.length === 0)) {
      fresh.set(first, (fresh.get(first) ?? printHeader(first)) + printPair(key, below.join('.'), text, style));
      continue;
    }
    const last = item ?? lastPairs.get(header?.name);
    const name = item ? `${item.segments.at(-2)}[]` : key.slice(header ? header.name.length + 1 : 0);
    const after = last?.valueEnd ?? header?.end;
    const top = headers.size > 0 ? 0 : source.text.length;
    const at = after === undefined ? top : source.lineEnd(after) + 1;
    // With no key to go by, it is indented as the next line is, which would otherwise continue it.
    const model = last?.start ?? Math.min(source.blanksAfter(at), source.text.length - 1);
    source.insert(at, printPair(key, name, text, { ...style, margin: model < 0 ? '' : marginOf(source, model) }));
  }
  if (fresh.size > 0)
    source.insert(source.text.length, (source.text === '' ? '' : '\n') + [...fresh.values()].join('\n'));
};

export const ini = flatFormat({ pairs, printerFor, removeBranch, add });
