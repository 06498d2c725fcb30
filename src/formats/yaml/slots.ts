import type { CST } from 'yaml';
import type { Source } from '../source.js';
import type { ParsedPart } from './parse.js';
import { type Collection, isCollection, isMap, isScalar, type ParsedNode } from './syntax.js';

/** Where one value is written: after a key, as a list's item, or as a whole part. */
export interface Slot {
  readonly kind: 'pair' | 'item' | 'root';
  readonly key: ParsedNode | null;
  readonly node: ParsedNode | null;
  /** Whether it stands inside brackets. */
  readonly flow: boolean;
  /** The offset of its key, its dash or its `---`. */
  readonly start: number;
  /** The `:`, `-` or `---` before the value. */
  readonly indicator: CST.SourceToken | undefined;
  /** The value's anchor and tag. */
  readonly props: readonly CST.SourceToken[];
  /** The offset of the comma after it. */
  readonly comma: number | undefined;
}

export const tokenEnd = ({ offset, source }: CST.SourceToken): number => offset + source.length;

const isProp = ({ type }: CST.SourceToken): boolean => type === 'anchor' || type === 'tag';

const find = (
  tokens: readonly CST.SourceToken[] | undefined,
  type: CST.SourceToken['type'],
): CST.SourceToken | undefined => tokens?.find((token) => token.type === type);

/** The `a: 1` of `[a: 1]`: a map without braces. */
export const isBarePair = (node: ParsedNode | null): boolean => isMap(node) && !node.srcToken;

export const isBlockCollection = (node: ParsedNode | null): node is Collection => isCollection(node) && !node.flow;

export const isUnwritten = (node: ParsedNode | null): boolean =>
  node === null || (isScalar(node) && node.start === node.end);

/** The `|` or `>-` of a block scalar. */
export function blockHeader(node: ParsedNode | null): CST.SourceToken | undefined {
  const header = node?.srcToken?.type === 'block-scalar' ? node.srcToken.props[0] : undefined;
  return header?.type === 'block-scalar-header' ? header : undefined;
}

export function rootSlot({ root, head, offset }: ParsedPart): Slot {
  const indicator = find(head, 'doc-start');
  const props = head.filter(isProp);
  const start = (indicator ?? props[0])?.offset ?? (root ? valueStart(root) : offset);
  return { kind: 'root', key: null, node: root, flow: false, start, indicator, props, comma: undefined };
}

/** One slot for each entry as written, repeated keys and `<<` included. */
export function slotsOf(collection: Collection): Slot[] {
  const flow = collection.flow === true;
  const token = collection.srcToken;
  const items: readonly CST.CollectionItem[] = token && 'items' in token ? token.items : [];
  const commaAfter = (i: number): number | undefined => (flow ? find(items[i + 1]?.start, 'comma')?.offset : undefined);
  if (isMap(collection)) {
    return collection.items.map(({ key, value, srcToken }, i) => {
      const indicator = find(srcToken?.sep, 'map-value-ind');
      const opener = srcToken?.start.find((first) => isProp(first) || first.type === 'explicit-key-ind');
      const start = (opener ?? srcToken?.key ?? indicator)?.offset ?? key.start;
      const props = srcToken?.sep?.filter(isProp) ?? [];
      return { kind: 'pair', key, node: value, flow, start, indicator, props, comma: commaAfter(i) };
    });
  }
  const written = flow ? items : items.filter((item) => find(item.start, 'seq-item-ind'));
  return collection.items.map((node, i) => {
    const indicator = find(written[i]?.start, 'seq-item-ind');
    const props = isBarePair(node) ? [] : (written[i]?.start.filter(isProp) ?? []);
    const start = (indicator ?? props[0])?.offset ?? valueStart(node);
    return { kind: 'item', key: null, node, flow, start, indicator, props, comma: commaAfter(i) };
  });
}

/** The slots of a collection that has no brackets to say where it starts and ends. */
function bareSlots(node: ParsedNode | null): Slot[] {
  return isCollection(node) && (!node.flow || isBarePair(node)) ? slotsOf(node) : [];
}

export function valueStart(node: ParsedNode): number {
  return bareSlots(node)[0]?.start ?? node.start;
}

/** The end of all that stands before the value: the key, the indicator, the anchor and the tag. */
export function headEnd(source: Source, { props, indicator, key, start }: Slot): number {
  const last = props.at(-1) ?? indicator;
  if (last) return tokenEnd(last);
  return key ? source.blanksBefore(key.end) : start;
}

/** The end of a slot's last value, before any comment or line end. */
export function slotEnd(source: Source, slot: Slot): number {
  const { node } = slot;
  if (node === null || isUnwritten(node)) return headEnd(source, slot);
  const last = bareSlots(node).at(-1);
  if (last) return slotEnd(source, last);
  return source.text[node.end - 1] === '\n' ? node.end - 1 : node.end;
}

/** The start of the line after a block entry and after the comments that are indented under it. */
export function lineAfter(source: Source, slot: Slot): number {
  const column = source.column(slot.start);
  let after = source.lineEnd(slotEnd(source, slot)) + 1;
  for (let next = source.blanksAfter(after); source.text[next] === '#'; next = source.blanksAfter(after)) {
    if (source.column(next) <= column) break;
    after = source.lineEnd(next) + 1;
  }
  return after;
}
