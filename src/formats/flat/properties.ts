import dotProperties from 'dot-properties';
import type { Finding } from '../../model/problem.js';
import { warn } from '../collector.js';
import { FileError } from '../format.js';
import type { Lines } from '../lines.js';
import { isConditionKey } from '../sections.js';
import { type Pair, separatorOf } from './dialect.js';
import { flatFormat } from './index.js';

const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t', '\f': '\\f' };

/** All ASCII, since Java reads these files as ISO 8859-1 in some places and as UTF-8 in others. */
function escapeText(text: string): string {
  return text.replace(
    /[^ -[\]-~]/g,
    (unit) => ESCAPES[unit] ?? `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

const printValue = (value: string): string => escapeText(value).replace(/^[ =:]/, '\\$&');

export function printProperty(key: string, value: string, separator = '='): string {
  return `${escapeText(key).replace(/[ =:]|^[#!]/g, '\\$&')}${separator}${printValue(value)}\n`;
}

const IGNORED =
  'Spring takes this for a comment, as it is indented or another comment stands beside it. So no part starts here.';

/**
 * Each pair's line, with those that continue it. Given a whole file, the parser would keep a node for every line.
 * As in Spring Boot, `#---` parts nothing just after a comment with its mark, nor if a comment precedes the next pair.
 */
function* logicalLines(text: string, ignored: number[]): Generator<{ line: string; offset: number; stretch: number }> {
  const starts = /[^ \t\f\n]/g;
  let stretch = 0;
  let separator: number | undefined;
  let comment = { mark: '', end: 0 };
  for (let first = starts.exec(text); first; first = starts.exec(text)) {
    const { 0: mark, index: offset } = first;
    const isComment = mark === '#' || mark === '!';
    let end = offset;
    while (end < text.length && text[end] !== '\n') end += text[end] === '\\' && !isComment ? 2 : 1;
    starts.lastIndex = end;
    const line = text.slice(offset, end);
    if (!isComment) {
      if (separator !== undefined) stretch++;
      separator = undefined;
      yield { line, offset, stretch };
      continue;
    }
    const hasDashes = /^.---[ \t\f]*$/.test(line);
    if (hasDashes && (text[offset - 1] ?? '\n') === '\n' && !(comment.mark === mark && comment.end === offset - 1)) {
      separator = offset;
      continue;
    }
    if (hasDashes || separator !== undefined) ignored.push(separator ?? offset);
    separator = undefined;
    comment = { mark, end };
  }
}

function* pairs(text: string, lines: Lines, warnings: Finding[]): Generator<Pair> {
  const ignored: number[] = [];
  for (const { line, offset, stretch } of logicalLines(text, ignored)) {
    const [node] = dotProperties.parseLines(line, true);
    if (!(node instanceof dotProperties.Pair)) continue;
    const [start = 0, keyEnd = 0, valueStart = 0, end = 0] = (node.range ?? []).map((at) => offset + at);
    // The parser lets a bad escape through, where Java would not. A Windows path is the usual cause.
    const bad = [...text.slice(start, end).matchAll(/\\(?:u(?![\da-fA-F]{4})|[^u])/g)].find(
      ([written]) => written === '\\u',
    );
    if (bad)
      throw new FileError(
        'SYNTAX',
        '\\u must be followed by four hexadecimal digits. Double a backslash that is meant as one.',
        lines.position(start + bad.index),
      );
    if (ignored.length > 0 && isConditionKey(node.key))
      warn(warnings, 'SYNTAX', IGNORED, lines.position(ignored.splice(0).at(-1) ?? 0));
    const within = (at: number): number => Math.min(at, text.length - 1);
    yield {
      segments: [node.key],
      value: node.value,
      stretch,
      start,
      keyEnd: within(keyEnd),
      valueStart: within(valueStart),
      valueEnd: within(end),
    };
  }
}

export const properties = flatFormat({
  pairs,
  printerFor: () => (_pair, value) => printValue(value),
  add(page, added) {
    const { source, parted, last } = page;
    const separator = separatorOf(page, '=');
    const lines = added.map(({ key, text }) => printProperty(key, text, separator)).join('');
    if (parted && !last) {
      // Later parts win, so a first part without a condition goes before them, and below the opening comments.
      const first = /^(?:[ \t\f]*(?:[#!].*)?\n)*/.exec(source.text)?.[0].length ?? 0;
      source.insert(first, `${lines}#---\n`);
      return;
    }
    const at = parted && last ? source.lineEnd(last.valueEnd) + 1 : source.text.length;
    // An empty line ends a last value that was left open by a backslash.
    const isOpen = /(?<!\\)(?:\\\\)*\\\n$/.test(source.text.slice(Math.max(0, at - 1000), at));
    source.insert(at, isOpen ? `\n${lines}` : lines);
  },
});
