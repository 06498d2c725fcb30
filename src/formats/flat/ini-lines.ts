// Read here because the `ini` package gives no lines, reports no error, and types some values.
import type { Segment } from '../../model/leaf.js';
import type { Finding } from '../../model/problem.js';
import { warn } from '../collector.js';
import { FileError } from '../format.js';
import type { Lines } from '../lines.js';
import type { Pair } from './dialect.js';

export interface Header {
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

/** A line that is no comment. `content` is without its margin and its trailing blanks. */
interface Line {
  readonly content: string;
  readonly start: number;
  readonly margin: number;
  /** How many empty lines stand before it. */
  readonly gap: number;
}

const HEADER = /^\[([^\]]+)\]\s*(?:[;#].*)?$/s;
const DIRECTIVE = /^[!%@.][A-Za-z][\w-]*\s+[^\s=:]/;
const PAIR = /^\w[\w .-]*(?:\[\])?\t*(?:=(?!=)|:(?![/\\]))/;
/** After a value, `#` starts a comment unless it starts a colour. */
const COMMENT = /\s(?:;|#(?![\da-f]{6}(?:[\da-f]{2})?\b))/i;
const SPACED_COMMENT = /\s(?:;|#(?!\S))/;

/** The value in the rest of a line. Quotes are taken off, and nothing in them is an escape: `"C:\new"` is a path. */
export function valueIn(rest: string): { value: string; length: number } {
  const quoted = /^(["'])(.*?)\1(?=\s*$|\s+[;#])/s.exec(rest.trimStart());
  if (quoted) return { value: quoted[2] ?? '', length: quoted[0].length };
  if (rest.trim() === '#') return { value: '#', length: 1 };
  const value = (rest.split(/^\s*#[^\s#]/.test(rest) ? SPACED_COMMENT : COMMENT, 1)[0] ?? '').trim();
  return { value, length: value.length };
}

/** A colon ends the key too, unless it is part of a name before `=`, as in `Db:Host=x` and `//host/:token=x`. */
function separatorIn(bare: string): number {
  const [equals, colon] = [bare.indexOf('='), bare.indexOf(':')];
  if (equals === -1 || colon === -1 || equals < colon) return equals === -1 ? colon : equals;
  const name = bare.slice(0, equals);
  const spaced = name.search(/:\s+\S/);
  if (spaced !== -1) return spaced;
  return /\s$/.test(name) || /:[\w.-]*$/.test(name.replace(/\[\]$/, '')) ? equals : colon;
}

function* linesOf(text: string): Generator<Line> {
  let gap = 0;
  for (const { 0: line, index: start } of text.matchAll(/[^\n]*\n|[^\n]+/g)) {
    const content = line.trim();
    if (content === '') gap++;
    if (/^(?:[;#]|$)/.test(content)) continue;
    yield { content, start, margin: line.length - line.trimStart().length, gap };
    gap = 0;
  }
}

/** A pair's first line and those that continue it, or any other line alone. */
function* groupsOf(text: string): Generator<[Line, ...Line[]]> {
  let group: [Line, ...Line[]] | undefined;
  let hasValue = false;
  for (const line of linesOf(text)) {
    const isAfterBackslash = line.margin > 0 && line.gap === 0 && group?.at(-1)?.content.endsWith('\\');
    // Where all keys are indented, a Windows path may end a line.
    const isJoined = isAfterBackslash && !PAIR.test(line.content) && !HEADER.test(line.content);
    if (group && hasValue && (line.margin > group[0].margin || isJoined)) {
      group.push(line);
      continue;
    }
    if (group) yield group;
    group = [line];
    hasValue = !line.content.startsWith('[') && !DIRECTIVE.test(line.content) && separatorIn(bareOf(line)) !== -1;
  }
  if (group) yield group;
}

const bareOf = ({ content }: Line): string => (content.split(/\s[;#]/, 1)[0] ?? '').trimEnd();

/** As Python reads it, with quotes and comment marks as text. Backslashes that start on the key's line join lines. */
function joinLines(first: string, rest: readonly Line[]): string {
  const pieces = [first];
  let joins = true;
  for (const { content, gap } of rest) {
    const previous = pieces.at(-1) ?? '';
    joins &&= gap === 0 && previous.endsWith('\\');
    if (joins) pieces.splice(-1, 1, previous.slice(0, -1).trimEnd(), ' ', content);
    else pieces.push('\n'.repeat(gap + 1), content);
  }
  return pieces.join('').replace(/^ /, '');
}

export function* itemsOf(text: string, lines: Lines, warnings: Finding[] = []): Generator<Pair | Header> {
  let section: string[] = [];
  const lengths = new Map<string, number>();
  for (const [line, ...more] of groupsOf(text)) {
    const { content, start } = line;
    const at = start + line.margin;
    const fail = (message: string): FileError => new FileError('SYNTAX', message, lines.position(at));
    if (content.startsWith('[')) {
      const name = HEADER.exec(content)?.[1]?.trim();
      if (!name) throw fail('A section is a name in square brackets, alone on its line.');
      section = [name];
      yield { name, start, end: at + content.length };
      continue;
    }
    if (DIRECTIVE.test(content)) {
      warn(warnings, 'SYNTAX', 'This directive is skipped, so what it includes is not served.', lines.position(at));
      continue;
    }
    const bare = bareOf(line);
    const separator = separatorIn(bare);
    const name = (separator === -1 ? bare : content.slice(0, separator)).trim();
    if (name === '' || (separator === -1 && /\s/.test(name)))
      throw fail('This line is not key = value, a [section] or a comment.');

    const segments: Segment[] = [...section, name];
    if (/.\[\]$/.test(name)) {
      const list = segments.join('\n');
      segments.splice(-1, 1, name.slice(0, -2), lengths.get(list) ?? 0);
      lengths.set(list, (lengths.get(list) ?? 0) + 1);
    }
    const keyEnd = at + name.length;
    const rest = separator === -1 ? '' : text.slice(at + separator + 1, endOfLine(text, at));
    const valueStart = separator === -1 ? keyEnd : at + separator + 1 + rest.length - rest.trimStart().length;
    const [next, last] = [more[0], more.at(-1)];
    if (!next || !last) {
      const { value, length } = valueIn(rest);
      yield { segments, value, start, keyEnd, valueStart, valueEnd: valueStart + length };
      continue;
    }
    if (PAIR.test(next.content) && /^[^=]*[^=\\]$/.test(rest.trim())) {
      const message =
        'This line is indented deeper than the key above, so it continues that value. If it is a key, indent it alike.';
      warn(warnings, 'SYNTAX', message, lines.position(next.start + next.margin));
    }
    const valueEnd = last.start + last.margin + last.content.length;
    yield { segments, value: joinLines(rest.trim(), more), start, keyEnd, valueStart, valueEnd };
  }
}

function endOfLine(text: string, offset: number): number {
  const end = text.indexOf('\n', offset);
  return end === -1 ? text.length : end;
}
