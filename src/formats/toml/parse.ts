import { createRequire } from 'node:module';
import type { AST } from 'toml-eslint-parser';
import type { Segment } from '../../model/leaf.js';
import type { Limits } from '../../model/limits.js';
import { fromJson, numberValue, stringValue, type Value } from '../../model/value.js';
import { tooDeep } from '../collector.js';
import { FileError } from '../format.js';
import type { Lines } from '../lines.js';
import { bracketed, type Entry, type Node } from '../nested/node.js';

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

function parse(text: string, lines: Lines, limits: Limits): AST.TOMLTopLevelTable {
  const { parseTOML, ParseError } = require('toml-eslint-parser') as typeof import('toml-eslint-parser');
  // Refused before the parser spends memory on it. Shallower nesting is counted exactly later.
  const deep = text.search(new RegExp(`=\\s*(?:\\[\\s*){${limits.nesting + 1}}`));
  if (deep !== -1) throw tooDeep(limits, lines.line(deep));
  try {
    return parseTOML(text, { tomlVersion: '1.1' }).body[0];
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep(limits, 1);
    if (!(error instanceof ParseError)) throw error;
    throw new FileError('SYNTAX', `${error.message.replace(/(?<=code point) \S+/, '')}.`, lines.position(error.index));
  }
}

/** Dates, `inf` and `nan` are strings, as written. */
function scalarOf(node: AST.TOMLValue, written: string): Value {
  if (node.kind === 'string' || node.kind === 'boolean') return fromJson(node.value);
  if (node.kind === 'integer' || node.kind === 'float')
    return numberValue(written, node.kind === 'integer' ? 'INT' : 'FLOAT');
  return stringValue(written);
}

export function parseToml(text: string, lines: Lines, limits: Limits): Table[] {
  function entryOf(segments: readonly Segment[], start: number, content: AST.TOMLContentNode): Entry {
    if (segments.length > limits.nesting) throw tooDeep(limits, lines.line(start));
    const [from, end] = content.range;
    if (content.type === 'TOMLValue')
      return {
        segments,
        start,
        node: { start: from, end, value: scalarOf(content, text.slice(from, end)), entries: [] },
      };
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

  const { body } = parse(text, lines, limits);
  const top = body.filter((item) => item.type === 'TOMLKeyValue').map((pair) => pairOf([], pair));
  const tables = body
    .filter((item) => item.type === 'TOMLTable')
    .map(({ resolvedKey: segments, range: [start, end], body: pairs }) => ({
      segments,
      start,
      end,
      pairs: pairs.map((pair) => pairOf(segments, pair)),
    }));
  return [{ segments: [], start: 0, end: top.at(-1)?.node.end ?? 0, pairs: top }, ...tables];
}
