import type { Source } from '../source.js';
import { type Content, type Entry, entriesOf, isSingle } from './content.js';
import { printKey, printScalar } from './scalars.js';
import { isBlockCollection, slotsOf, valueStart } from './slots.js';
import { isMap, isSeq, type ParsedNode, type ScalarStyle } from './syntax.js';

/** How far a file indents a map and a list under their key. */
export interface Layout {
  readonly map: number;
  readonly list: number;
}

/** Follows the first nested map and the first nested list of a file. */
export function layoutOf(source: Source, roots: readonly (ParsedNode | null)[]): Layout {
  const found: { map?: number; list?: number } = {};
  function visit(node: ParsedNode | null): void {
    if (!isBlockCollection(node)) return;
    for (const { kind, start, node: child } of slotsOf(node)) {
      if (found.map !== undefined && found.list !== undefined) return;
      if (kind === 'pair' && isBlockCollection(child)) {
        const step = source.column(valueStart(child)) - source.column(start);
        if (isMap(child)) found.map ??= step;
        if (isSeq(child)) found.list ??= step;
      }
      visit(child);
    }
  }
  roots.forEach(visit);
  const map = found.map || found.list || 2;
  return { map, list: found.list ?? map };
}

export function indent(lines: readonly string[], columns: number): string[] {
  const margin = ' '.repeat(columns);
  return lines.map((line) => line && margin + line);
}

export const words = (...parts: (string | undefined)[]): string => parts.filter(Boolean).join(' ');

export function printTag(tag: string | undefined): string | undefined {
  if (!tag?.startsWith('!')) return tag && `!<${tag}>`;
  return `!${encodeURI(tag.slice(1)).replaceAll('!', '%21').replaceAll(',', '%2C')}`;
}

/** A value on one line, without its own tag. */
export function printInline(content: Content, flow: boolean, style?: ScalarStyle): string {
  if (isSingle(content.value)) return printScalar(content.value, flow, style);
  const entries = entriesOf(content).map((entry) => printFlowEntry(entry));
  return Array.isArray(content.value) ? `[${entries.join(', ')}]` : `{${entries.join(', ')}}`;
}

export function printFlowEntry([name, content]: Entry, style?: ScalarStyle): string {
  const key = name === undefined ? undefined : `${printKey(name, true)}:`;
  return words(key, printTag(content.tag), printInline(content, true, style));
}

export function stepUnderKey({ value }: Content, layout: Layout): number {
  return Array.isArray(value) ? layout.list : layout.map;
}

/** The lines of a map or list in block style, without its own tag. Any other content has none. */
export function printBlock(content: Content, layout: () => Layout): string[] {
  return entriesOf(content).flatMap((entry) => printBlockEntry(entry, layout));
}

export function printBlockEntry([name, content]: Entry, layout: () => Layout, style?: ScalarStyle): string[] {
  const head = words(name === undefined ? '-' : `${printKey(name, false)}:`, printTag(content.tag));
  const lines = printBlock(content, layout);
  if (lines.length === 0) return [words(head, printInline(content, false, style))];
  if (head === '-') return [`- ${lines[0]}`, ...indent(lines.slice(1), 2)];
  return [head, ...indent(lines, name === undefined ? 2 : stepUnderKey(content, layout()))];
}
