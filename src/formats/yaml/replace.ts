import type { Source } from '../source.js';
import { type Content, isSingle } from './content.js';
import { customTag } from './flatten.js';
import { indent, type Layout, printBlock, printInline, printTag, stepUnderKey, words } from './print.js';
import { printBlockScalar } from './scalars.js';
import {
  blockHeader,
  headEnd,
  isBlockCollection,
  isUnwritten,
  type Slot,
  slotEnd,
  tokenEnd,
  valueStart,
} from './slots.js';
import { isCollection, isMap, isScalar, isSeq, type ParsedNode } from './syntax.js';

export interface Page {
  readonly source: Source;
  /** Worked out when first needed, since most edits add no line. */
  readonly layout: () => Layout;
}

/** A value's text: what stands on the line that it starts on, and the whole lines below that. */
interface Printed {
  readonly head: string;
  readonly body: readonly string[];
}

/** Writes a new value in a slot. Its key, its anchor, its custom tag and the comment after it stay. */
export function replaceValue(page: Page, slot: Slot, content: Content): void {
  const { source } = page;
  const { node } = slot;
  const newTag = retag(source, slot, content);
  const start = node && !isUnwritten(node) ? valueStart(node) : undefined;
  const end = slotEnd(source, slot);
  const before = headEnd(source, slot);
  const below = start !== undefined && isBlockCollection(node) && slot.kind !== 'root' && source.startsLine(start);

  const printed = printValue(page, slot, content, newTag || below ? undefined : blockColumn(source, slot, start));
  const head = words(newTag, printed.head);
  const body = printed.body.map((line) => `\n${line}`).join('');

  if (start === undefined || below) {
    const colon = slot.kind !== 'pair' || slot.indicator ? '' : missingColon(source, slot);
    const at = colon.startsWith('\n') ? source.lineEnd(before) : before;
    const padded = source.text[source.spacesAfter(at)] === '\n';
    source.splice(at, padded ? source.spacesAfter(at) : at, colon + (head && ` ${head}`));
    source.splice(start === undefined ? source.lineEnd(end) : source.lineStart(start) - 1, source.lineEnd(end), body);
    return;
  }
  const header = blockHeader(node);
  const stop = header ? tokenEnd(header) : isBlockCollection(node) ? source.lineEnd(end) : end;
  // In `{a:[1]}` only the bracket ends the key.
  const gap = source.text[start - 1] === ':' && !/["']/.test(source.text[start - 2] ?? '') ? ' ' : '';
  source.splice(head ? start : Math.max(before, source.blanksBefore(start)), stop, gap + head);
  source.splice(source.lineEnd(stop), source.lineEnd(end), body);
}

/** The column of a block that starts just where the value does, as only a list's item and a part can. */
function blockColumn(source: Source, slot: Slot, start: number | undefined): number | undefined {
  const isBareItem = slot.kind === 'item' && slot.props.length === 0;
  if (start === undefined) return isBareItem ? source.column(slot.start) + 2 : undefined;
  if (!isBareItem && !(slot.kind === 'root' && source.startsLine(start))) return undefined;
  return source.text.slice(source.lineStart(start), start).includes('\t') ? undefined : source.column(start);
}

function missingColon(source: Source, { flow, start }: Slot): string {
  return flow ? ' :' : `\n${' '.repeat(source.column(start))}:`;
}

/** `column` is given where a block may start on the slot's own line. */
function printValue({ source, layout }: Page, slot: Slot, content: Content, column: number | undefined): Printed {
  const { node, flow, kind } = slot;
  const inBrackets = flow || (isCollection(node) && node.flow && node.items.length > 0);
  const lines = inBrackets ? [] : printBlock(content, layout);
  const [first, ...rest] = lines;
  if (first === undefined) {
    const style = isScalar(node) ? node.style : undefined;
    return asBlockScalar(source, slot, content) ?? { head: printInline(content, flow, style), body: [] };
  }
  if (column !== undefined) return { head: first, body: indent(rest, column) };
  const step = kind === 'pair' ? stepUnderKey(content, layout()) : 2;
  return { head: '', body: indent(lines, kind === 'root' ? 0 : source.column(slot.start) + step) };
}

/** Keeps a block scalar one, at the indentation that it has. */
function asBlockScalar(source: Source, slot: Slot, { value }: Content): Printed | undefined {
  const { node } = slot;
  const header = blockHeader(node);
  if (!header || !isScalar(node) || !isSingle(value) || value.type !== 'STRING') return undefined;
  const ownMargin = /^\n*( *)\S/.exec(node.source)?.[1];
  const endsFile = source.unterminated && slotEnd(source, slot) === source.text.length - 1;
  if (ownMargin === undefined || (endsFile && value.text.endsWith('\n\n'))) return undefined;
  const margin = source.column(source.blanksAfter(source.lineEnd(header.offset))) - ownMargin.length;
  const block = margin > 0 ? printBlockScalar(value.text, header.source) : undefined;
  return block && { head: block.header, body: indent(block.lines, margin) };
}

/** Swaps or drops the slot's tag where it must. Returns the tag to write if the slot has none. */
function retag(source: Source, { node, props }: Slot, content: Content): string | undefined {
  const token = props.find(({ type }) => type === 'tag');
  if (!token || !node) return printTag(content.tag);
  if (content.tag) {
    if (content.tag !== node.tag) source.splice(token.offset, tokenEnd(token), printTag(content.tag));
  } else if (!fitsTag(node, content)) {
    const from = source.startsLine(token.offset) ? token.offset : source.spacesBefore(token.offset);
    source.splice(from, from < token.offset ? tokenEnd(token) : source.spacesAfter(tokenEnd(token)));
  }
  return undefined;
}

/** A tag such as `!!int` says what type a value is, and holds only as long as that is true. */
function fitsTag(node: ParsedNode, { value }: Content): boolean {
  if (!isScalar(node) && !isCollection(node)) return false;
  if (customTag(node)) return true;
  if (!isSingle(value)) return Array.isArray(value) ? isSeq(node) : isMap(node);
  const name = { STRING: 'str', INT: 'int', FLOAT: 'float', BOOLEAN: 'bool', NULL: 'null', LIST: 'seq', MAP: 'map' }[
    value.type
  ];
  return (
    node.tag?.endsWith(`:${name}`) === true || (name === 'str' && /^!$|:(?:binary|timestamp)$/.test(node.tag ?? ''))
  );
}
