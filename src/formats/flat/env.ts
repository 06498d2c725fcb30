// Read here because dotenv and Node's own parser give no lines, and pass over a bad one in silence.
import { FileError } from '../format.js';
import type { Lines } from '../lines.js';
import { cannotHold } from '../spelling.js';
import { checkPrintable, type Pair, separatorOf } from './dialect.js';
import { flatFormat } from './index.js';

const NAME = /^[\p{L}\p{N}_.-]+$/u;
const HEAD = /([ \t]*(?:export[ \t]+)?[\p{L}\p{N}_.-]+)[ \t]*=[ \t]*/uy;
/** A name alone asks Docker to pass that variable through, and has no value here. */
const NO_PAIR = /[ \t]*(?:(?:export[ \t]+)?[A-Za-z_]\w*(?=\s|$)[ \t]*)?(?:#[^\n]*)?(?:\n|$)/y;
const REST_OF_LINE = /[ \t]*(?:#[^\n]*)?(?:\n|$)/y;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', '\n': '' };

/** A value, with `PLAIN` for each dollar that its quotes or a backslash make text. No file holds a zero. */
interface Word {
  readonly text: string;
  readonly end: number;
}
const PLAIN = '\0';

function matchAt(pattern: RegExp, text: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}

function unquotedAt(text: string, start: number): Word {
  const lineEnd = text.indexOf('\n', start);
  // From the character before, since a # starts a comment only after a space.
  const line = text.slice(start - 1, lineEnd === -1 ? undefined : lineEnd);
  const written = (line.split(/[ \t]#/, 1)[0] ?? '').slice(1).replace(/(?<!\s)\s+$/, '');
  return { text: written.replaceAll('\\${', `${PLAIN}{`), end: start + written.length };
}

/** Undefined if the quote is never closed. With `escapesQuote`, `\'` stands for a quote within single ones. */
function quotedAt(text: string, start: number, escapesQuote = false): Word | undefined {
  const quote = text[start];
  let end = start + 1;
  while (end < text.length && text[end] !== quote) end += text[end] === '\\' && (quote === '"' || escapesQuote) ? 2 : 1;
  if (end >= text.length) return undefined;
  let inside = text.slice(start + 1, end);
  if (quote === "'") inside = inside.replaceAll('$', PLAIN).replaceAll("\\'", "'");
  if (quote === '"')
    inside = inside.replace(/\\([nrt\n"\\$`])/g, (_, one: string) => (one === '$' ? PLAIN : (ESCAPES[one] ?? one)));
  return { text: inside, end: end + 1 };
}

/** Quoted pieces that follow one another, as in a shell: `'it'\''s'` and `'it'"'"'s'`. */
function piecesAt(text: string, start: number): Word | undefined {
  let word: Word = { text: '', end: start };
  do {
    const piece = text[word.end] === '\\' ? { text: "'", end: word.end + 2 } : quotedAt(text, word.end);
    if (!piece) return word.end === start ? undefined : word;
    word = { text: word.text + piece.text, end: piece.end };
  } while (matchAt(/["']|\\'/y, text, word.end));
  return word;
}

/** Compose writes `'it\'s'`, and a shell `'C:\dir\'`. What follows the `\'` tells them apart. */
function wordAt(text: string, start: number): Word | undefined {
  const endsLine = (offset: number): boolean => matchAt(REST_OF_LINE, text, offset) !== null;
  const first = text[start] === "'" ? matchAt(/'[^']*\\'/y, text, start) : null;
  const compose = first && !endsLine(start + first[0].length) ? quotedAt(text, start, true) : undefined;
  return compose && endsLine(compose.end) ? compose : piecesAt(text, start);
}

function unmark({ text }: Word): Pick<Pair, 'value' | 'literal'> {
  if (!text.includes(PLAIN)) return { value: text };
  const value = text.replaceAll(PLAIN, '$');
  // A plain dollar before a reference is no escape of it.
  const offsets = [...value.matchAll(/\$(?=\$?\{)/g)].map(({ index }) => index).filter((at) => text[at] === PLAIN);
  if (offsets.length === 0) return { value };
  return { value, literal: text.includes('${') ? offsets : true };
}

export function* envPairs(text: string, lines: Lines): Generator<Pair> {
  const fail = (message: string, offset: number): FileError => new FileError('SYNTAX', message, lines.position(offset));
  for (let start = 0; start < text.length; ) {
    const [head, named] = matchAt(HEAD, text, start) ?? [];
    if (!head || !named) {
      if (!matchAt(NO_PAIR, text, start)) throw fail('This line is not NAME=value, nor a comment.', start);
      start = NO_PAIR.lastIndex;
      continue;
    }
    const valueStart = start + head.length;
    const isQuoted = /["'`]/.test(text[valueStart] ?? '');
    const word = isQuoted ? wordAt(text, valueStart) : unquotedAt(text, valueStart);
    if (!word) throw fail('This quote is never closed.', valueStart);
    if (isQuoted && !matchAt(REST_OF_LINE, text, word.end))
      throw fail('Only a comment may follow the closing quote.', word.end);
    const segments = [named.split(/[ \t]/).at(-1) ?? ''];
    yield { segments, ...unmark(word), start, keyEnd: start + named.length, valueStart, valueEnd: word.end };
    start = text.indexOf('\n', word.end) + 1 || text.length;
  }
}

/** Quoted so that a POSIX shell expands nothing in it, and reads what we read. Line breaks stay as they are. */
export function printShellWord(key: string, value: string, quote = ''): string {
  checkPrintable('ENV', key, value);
  if (quote === '' && /^[\w@%+=:,./-]*$/.test(value)) return value;
  return quote === '"' || value.includes("'") ? `"${value.replace(/["\\$`]/g, '\\$&')}"` : `'${value}'`;
}

/**
 * A `${…}` is written as a reference, as in any format, unless it replaces a literal one and names no path or variable.
 * A line break is an escape, as dotenv reads it, unless the value already spans lines.
 */
function printValue(key: string, value: string, written = '', wasLiteral = false): string {
  const refers = value.includes('${') && (!wasLiteral || /\$\{\s*(?:mollydb:\/\/|env:)/.test(value));
  const breaks = (written.includes('\n') ? /\r/ : /[\n\r]/).test(value);
  if (!refers && !breaks) return printShellWord(key, value, /^["']/.exec(written)?.[0]);
  const pieces = value.split(refers ? /(\r|\$?\$\{)/ : /(\r)/);
  const inside = pieces
    .map((piece, i) => (i % 2 === 1 ? piece : printShellWord(key, piece, '"').slice(1, -1)))
    .join('');
  return `"${breaks ? inside.replaceAll('\r', '\\r').replaceAll('\n', '\\n') : inside}"`;
}

export const env = flatFormat({
  pairs: envPairs,
  printerFor:
    ({ source }) =>
    ({ segments, valueStart, valueEnd, literal }, value) =>
      printValue(segments.join('.'), value, source.text.slice(valueStart, valueEnd), literal === true),
  add(page, added) {
    const { source } = page;
    const last = page.pairs.at(-1);
    const prefix = last && /^\s*export\s/.test(source.text.slice(last.start, last.keyEnd)) ? 'export ' : '';
    const separator = separatorOf(page, '=');
    for (const { key, text } of added) {
      if (!NAME.test(key))
        throw cannotHold('ENV', [key], 'a name has only letters, digits, underscores, dots and hyphens');
      source.insert(source.text.length, `${prefix}${key}${separator}${printValue(key, text)}\n`);
    }
  },
});
