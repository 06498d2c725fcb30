import dotProperties from 'dot-properties';
import { FileError } from '../format.js';
import type { Lines } from '../lines.js';
import { flatFormat, type Pair, separatorOf } from './dialect.js';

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

/** Each pair's line, with those that continue it. Given a whole file, the parser would keep a node for every line. */
function* logicalLines(text: string): Generator<{ line: string; offset: number }> {
  const starts = /[^ \t\f\n]/g;
  for (let first = starts.exec(text); first; first = starts.exec(text)) {
    const isComment = first[0] === '#' || first[0] === '!';
    let end = first.index;
    while (end < text.length && text[end] !== '\n') end += text[end] === '\\' && !isComment ? 2 : 1;
    starts.lastIndex = end;
    if (!isComment) yield { line: text.slice(first.index, end), offset: first.index };
  }
}

function* pairs(text: string, lines: Lines): Generator<Pair> {
  for (const { line, offset } of logicalLines(text)) {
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
    const within = (at: number): number => Math.min(at, text.length - 1);
    yield {
      segments: [node.key],
      value: node.value,
      start,
      keyEnd: within(keyEnd),
      valueStart: within(valueStart),
      valueEnd: within(end),
    };
  }
}

export const properties = flatFormat({
  pairs,
  printValue: (_key, value) => printValue(value),
  add(source, existing, added) {
    const separator = separatorOf(source, existing, '=');
    // An empty line ends a last value that was left open by a backslash.
    if (/(?<!\\)(?:\\\\)*\\\n$/.test(source.text.slice(-1000))) source.insert(source.text.length, '\n');
    for (const [key, value] of added) source.insert(source.text.length, printProperty(key, value, separator));
  },
});
