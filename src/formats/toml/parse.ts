import { createRequire } from 'node:module';
import type { AST } from 'toml-eslint-parser';
import type { Segment } from '../../model/leaf.js';
import type { Limits } from '../../model/limits.js';
import { fromJson, numberValue, stringValue, type Value } from '../../model/value.js';
import { tooDeep } from '../collector.js';
import { FileError, type Position } from '../format.js';
import type { Lines } from '../lines.js';
import { bracketed, type Entry, type Node } from '../nested/node.js';
import { LONGEST_TOKEN, type LongString, scanToml } from './scan.js';

/** A `[table]` or an `[[item]]` with its pairs. The first of a file is its top, which has no header. */
export interface Table {
  readonly segments: readonly Segment[];
  readonly start: number;
  /** The end of its last pair, or of its header. */
  readonly end: number;
  readonly pairs: readonly Entry[];
}

// Loaded on first use: most servers have no TOML.
const require = createRequire(import.meta.url);

/** `locate` gives the place in the file of an offset in `text`. */
function parse(text: string, locate: (offset: number) => Position): AST.TOMLTopLevelTable {
  const { parseTOML, ParseError } = require('toml-eslint-parser') as typeof import('toml-eslint-parser');
  try {
    return parseTOML(text, { tomlVersion: '1.1' }).body[0];
  } catch (error) {
    if (error instanceof RangeError) throw new FileError('LIMIT_EXCEEDED', 'The file is nested too deeply to read.');
    if (!(error instanceof ParseError)) throw error;
    throw new FileError('SYNTAX', `${error.message.replace(/(?<=code point) \S+/, '')}.`, locate(error.index));
  }
}

function parseScalar(written: string, locate: (offset: number) => Position): AST.TOMLValue | undefined {
  const [pair] = parse(`k=${written}`, (offset) => locate(offset - 2)).body;
  return pair?.type === 'TOMLKeyValue' && pair.value.type === 'TOMLValue' ? pair.value : undefined;
}

/** Whether this text, without quotes, is a date or a time. */
export function isDate(text: string): boolean {
  if (!/^\d[\d:.+TtZz -]{3,40}[\dZz]$/.test(text)) return false;
  try {
    return /date|time/.test(parseScalar(text, () => ({ line: 1, column: 1 }))?.kind ?? '');
  } catch (error) {
    if (error instanceof FileError) return false;
    throw error;
  }
}

/** Pieces that the parser can take, none of which ends inside an escape. */
const BASIC_PIECES = new RegExp(
  String.raw`(?:\\(?:[ \t]*\n[ \t\n]*|[uUx][\da-fA-F]{0,8}|[^])|[^]){1,${LONGEST_TOKEN}}`,
  'gu',
);
const LITERAL_PIECES = new RegExp(`[^]{1,${LONGEST_TOKEN}}`, 'gu');

function readLongString(text: string, { start, end, quote }: LongString, lines: Lines): string {
  const from = start + quote.length;
  const pieces = text.slice(from, end - quote.length).matchAll(quote[0] === '"' ? BASIC_PIECES : LITERAL_PIECES);
  return Array.from(pieces, ({ 0: piece, index }) => {
    // A line end just after three quotes is dropped, so later pieces are given one to lose.
    const opening = quote.length === 3 && index > 0 ? `${quote}\n` : quote;
    return parseScalar(opening + piece + quote, (at) => lines.position(from + index + at - opening.length))?.value;
  }).join('');
}

/** Dates, `inf` and `nan` are strings, as written. */
function scalarOf(node: AST.TOMLValue, written: string): Value {
  if (node.kind === 'string' || node.kind === 'boolean') return fromJson(node.value);
  if (node.kind === 'integer' || node.kind === 'float')
    return numberValue(written, node.kind === 'integer' ? 'INT' : 'FLOAT');
  return stringValue(written);
}

export function parseToml(text: string, lines: Lines, limits: Limits): Table[] {
  const { lightened, longAt } = scanToml(text, lines, limits);

  function entryOf(segments: readonly Segment[], start: number, content: AST.TOMLContentNode): Entry {
    if (segments.length > limits.nesting) throw tooDeep(limits, lines.line(start));
    const [from, end] = content.range;
    if (content.type === 'TOMLValue') {
      const string = longAt.get(from);
      const value = string
        ? stringValue(readLongString(text, string, lines))
        : scalarOf(content, text.slice(from, end));
      return { segments, start, node: { start: from, end: string?.end ?? end, value, entries: [] } };
    }
    const entries =
      content.type === 'TOMLArray'
        ? content.elements.map((item, i) => entryOf([...segments, i], item.range[0], item))
        : content.body.map((pair) => pairOf(segments, pair));
    const node: Node = { ...bracketed(from, content.type === 'TOMLArray'), end, entries };
    return { segments, start, node };
  }

  function pairOf(outer: readonly Segment[], { key, value, range }: AST.TOMLKeyValue): Entry {
    return entryOf(
      [...outer, ...key.keys.map((part) => (part.type === 'TOMLBare' ? part.name : part.value))],
      range[0],
      value,
    );
  }

  const { body } = parse(lightened, (offset) => lines.position(offset));
  const top = body.filter((item) => item.type === 'TOMLKeyValue').map((pair) => pairOf([], pair));
  const tables = body
    .filter((item) => item.type === 'TOMLTable')
    .map(({ resolvedKey: segments, range: [start, end], body: written }) => {
      const pairs = written.map((pair) => pairOf(segments, pair));
      return { segments, start, end: pairs.at(-1)?.node.end ?? end, pairs };
    });
  return [{ segments: [], start: 0, end: top.at(-1)?.node.end ?? 0, pairs: top }, ...tables];
}
