// Read here because the `ini` package gives no lines, reports no error, and types some values.
import { branchesOf, isWithin } from '../../model/leaf.js';
import { FileError } from '../format.js';
import { Lines } from '../lines.js';
import { marginOf } from '../nested/brackets.js';
import type { Source } from '../source.js';
import { cannotHold } from '../spelling.js';
import { flatFormat, type Pair, separatorOf } from './dialect.js';

interface Section {
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

const HEADER = /^\s*\[([^\]]+)\]\s*(?:[;#].*)?$/s;
const COMMENT = /\s[;#]/;
/** `pytest>=7` and `pytest==7` have a `=`, but are no pairs. */
const REQUIREMENT = /^[^=:]*[<>!~=]=/;

/** Quotes are taken off, and nothing in them is an escape: `"C:\new"` is a path. */
function valueIn(rest: string): { value: string; length: number } {
  const quoted = /^(["'])(.*?)\1(?=\s*$|\s+[;#])/s.exec(rest.trimStart());
  if (quoted) return { value: quoted[2] ?? '', length: quoted[0].length };
  const value = (rest.split(COMMENT, 1)[0] ?? '').trim();
  return { value, length: value.length };
}

function* items(text: string, lines: Lines): Generator<Pair | Section> {
  let section: string[] = [];
  let open: { pair: Pair; margin: number; isContinued: boolean } | undefined;
  for (const { 0: line, index: start } of text.matchAll(/[^\n]+/g)) {
    const content = line.trim();
    const margin = line.length - line.trimStart().length;
    if (/^(?:[;#]|$)/.test(content)) continue;
    const fail = (message: string): FileError => new FileError('SYNTAX', message, lines.position(start + margin));
    const bare = (line.split(COMMENT, 1)[0] ?? '').trimEnd();
    const separator = bare.search(/=|:(?:\s|$)/);
    // As in Python's files, an indented line that is no pair goes on with the value above it, as do those after it.
    if (
      open &&
      margin > open.margin &&
      (open.isContinued || separator === -1 || REQUIREMENT.test(content)) &&
      !content.startsWith('[') &&
      open.pair.keyEnd < open.pair.valueStart
    ) {
      open.isContinued = true;
      open.pair = { ...open.pair, value: `${open.pair.value}\n${bare.trim()}`, valueEnd: start + bare.length };
      continue;
    }
    if (open) yield open.pair;
    open = undefined;
    if (content.startsWith('[')) {
      const name = HEADER.exec(line)?.[1]?.trim();
      if (!name) throw fail('A section is a name in square brackets, alone on its line.');
      section = [name];
      yield { name, start, end: start + line.length };
      continue;
    }
    const name = (separator === -1 ? bare : line.slice(0, separator)).trim();
    if (name === '' || (separator === -1 && /\s/.test(name)))
      throw fail('This line is not key = value, a [section] or a comment.');
    const keyEnd = start + margin + name.length;
    const rest = separator === -1 ? '' : line.slice(separator + 1);
    const { value, length } = valueIn(rest);
    const valueStart = separator === -1 ? keyEnd : start + line.length - rest.trimStart().length;
    open = {
      pair: { segments: [...section, name], value, start, keyEnd, valueStart, valueEnd: valueStart + length },
      margin,
      isContinued: false,
    };
  }
  if (open) yield open.pair;
}

function* pairs(text: string, lines: Lines): Generator<Pair> {
  for (const item of items(text, lines)) if ('segments' in item) yield item;
}

function printValue(key: string, value: string, written = ''): string {
  const quotes = [/^["']/.exec(written)?.[0] ?? (/[;#]/.test(value) ? '"' : ''), '"', "'"];
  const spellings = /[\0\n\r\p{Cs}]/u.test(value) ? [] : quotes.map((quote) => quote + value + quote);
  const printed = spellings.find((spelling) =>
    [` ${spelling}`, ` ${spelling} ; "'`].every((rest) => valueIn(rest).value === value),
  );
  if (printed === undefined)
    throw cannotHold('INI', [key], 'it has a line break, or quotes and comment marks that no quoting can keep');
  return printed;
}

export function printPair(key: string, name: string, value: string, separator = ' = '): string {
  if (/^$|^[\s;#[]|[=\p{Cc}]|\s[;#]|\s$|:(?:\s|$)/u.test(name))
    throw cannotHold('INI', [key], 'its name would read as something else');
  return `${`${name}${separator}${printValue(key, value)}`.trimEnd()}\n`;
}

export function printHeader(name: string): string {
  if (/^$|^\s|[\]\p{Cc}]|\s$/u.test(name))
    throw cannotHold('INI', [name], 'its name would not stand in square brackets');
  return `[${name}]\n`;
}

function sectionsOf({ text }: Source): Section[] {
  return [...items(text, new Lines(text))].filter((item) => 'name' in item);
}

function removeBranch(source: Source, key: string): void {
  for (const { name, start, end } of sectionsOf(source)) if (isWithin(name, key)) source.splice(start, end + 1);
}

/** A key goes to the section that it lies under. Otherwise its first segment starts one, or it goes to the top. */
function add(source: Source, existing: readonly Pair[], added: ReadonlyMap<string, string>): void {
  const sections = new Map(sectionsOf(source).map((section) => [section.name, section]));
  const lastPairs = new Map(existing.map((pair) => [pair.segments.at(-2), pair]));
  const separator = separatorOf(source, existing, ' = ').replace(/:$/, ': ');
  const fresh = new Map<string, string>();
  for (const [key, value] of added) {
    const section = sections.get(branchesOf(key).findLast((name) => sections.has(name)) ?? '');
    const [first = '', ...below] = key.split('.');
    if (!section && below.length > 0 && (sections.size > 0 || existing.length === 0)) {
      fresh.set(first, (fresh.get(first) ?? printHeader(first)) + printPair(key, below.join('.'), value, separator));
      continue;
    }
    const last = lastPairs.get(section?.name);
    const after = last?.valueEnd ?? section?.end;
    const top = sections.size > 0 ? 0 : source.text.length;
    const line = printPair(key, section ? key.slice(section.name.length + 1) : key, value, separator);
    source.insert(
      after === undefined ? top : source.lineEnd(after) + 1,
      (last ? marginOf(source, last.start) : '') + line,
    );
  }
  if (fresh.size > 0)
    source.insert(source.text.length, (source.text === '' ? '' : '\n') + [...fresh.values()].join('\n'));
}

export const ini = flatFormat({ pairs, printValue, removeBranch, add });
