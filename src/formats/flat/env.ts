// Read here because dotenv and Node's own parser give no lines, and pass over a bad one in silence.
import { FileError } from '../format.js';
import type { Lines } from '../lines.js';
import { cannotHold } from '../spelling.js';
import { flatFormat, type Pair, separatorOf } from './dialect.js';

const NAME = /^[\p{L}\p{N}_.-]+$/u;
const HEAD = /([ \t]*(?:export[ \t]+)?[\p{L}\p{N}_.-]+)[ \t]*=[ \t]*/uy;
const REST_OF_LINE = /[ \t]*(?:#[^\n]*)?(?:\n|$)/y;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', '\n': '' };

function matchAt(pattern: RegExp, text: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}

/** The value that starts at an offset, and where it ends. Undefined if its quote is never closed. */
function valueAt(text: string, start: number): { value: string; end: number } | undefined {
  const quote = text[start] ?? '';
  if (!/["'`]/.test(quote)) {
    const lineEnd = text.indexOf('\n', start);
    // From the character before, since a # starts a comment only after a space.
    const line = text.slice(start - 1, lineEnd === -1 ? undefined : lineEnd);
    const value = (line.split(/[ \t]#/, 1)[0] ?? '').slice(1).trimEnd();
    return { value, end: start + value.length };
  }
  let end = start + 1;
  while (end < text.length && text[end] !== quote) end += quote === '"' && text[end] === '\\' ? 2 : 1;
  if (end >= text.length) return undefined;
  const inside = text.slice(start + 1, end);
  const value =
    quote === '"'
      ? inside.replace(/\\([nrt\n"\\$`])/g, (_escape, character: string) => ESCAPES[character] ?? character)
      : inside;
  return { value, end: end + 1 };
}

function* pairs(text: string, lines: Lines): Generator<Pair> {
  for (let start = 0; start < text.length; ) {
    const head = matchAt(HEAD, text, start);
    const valueStart = start + (head?.[0].length ?? 0);
    const found = head ? valueAt(text, valueStart) : { value: '', end: start };
    if (!found) throw new FileError('SYNTAX', 'This quote is never closed.', lines.position(valueStart));
    const rest = matchAt(
      REST_OF_LINE,
      text,
      head && !/["'`]/.test(text[valueStart] ?? '') ? endOfLine(text, found.end) : found.end,
    );
    if (!rest) {
      const message = head
        ? 'Only a comment may follow the closing quote.'
        : 'This line is not NAME=value, nor a comment.';
      throw new FileError('SYNTAX', message, lines.position(found.end));
    }
    const named = head?.[1];
    if (named) {
      const name = named.split(/[ \t]/).at(-1) ?? '';
      yield {
        segments: [name],
        value: found.value,
        start,
        keyEnd: start + named.length,
        valueStart,
        valueEnd: found.end,
      };
    }
    start = rest.index + rest[0].length;
  }
}

function endOfLine(text: string, offset: number): number {
  const end = text.indexOf('\n', offset);
  return end === -1 ? text.length : end;
}

/** Quoted so that a POSIX shell expands nothing in it, and reads what we read. Line breaks stay as they are. */
export function printShellWord(key: string, value: string, quote = ''): string {
  if (/[\0\r\p{Cs}]/u.test(value))
    throw cannotHold('ENV', [key], 'it has a zero character, a carriage return or half of a surrogate pair');
  if (quote === '' && /^[\w@%+=:,./-]*$/.test(value)) return value;
  return quote === '"' || value.includes("'") ? `"${value.replace(/["\\$`]/g, '\\$&')}"` : `'${value}'`;
}

/** In an edit a line break is an escape, as dotenv reads it, unless the value already spans lines. */
function printValue(key: string, value: string, written: string): string {
  if (!(written.includes('\n') ? /\r/ : /[\n\r]/).test(value))
    return printShellWord(key, value, /^["']/.exec(written)?.[0]);
  const pieces = value.split('\r').map((piece) => printShellWord(key, piece, '"').slice(1, -1));
  return `"${pieces.join('\\r').replaceAll('\n', '\\n')}"`;
}

export const env = flatFormat({
  pairs,
  printValue,
  add(source, existing, added) {
    const last = existing.at(-1);
    const prefix = last && /^\s*export\s/.test(source.text.slice(last.start, last.keyEnd)) ? 'export ' : '';
    const separator = separatorOf(source, existing, '=');
    for (const [key, value] of added) {
      if (!NAME.test(key))
        throw cannotHold('ENV', [key], 'a name has only letters, digits, underscores, dots and hyphens');
      source.insert(source.text.length, `${prefix}${key}${separator}${printValue(key, value, '')}\n`);
    }
  },
});
