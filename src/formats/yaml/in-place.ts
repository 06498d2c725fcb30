import { type Leaf, type Segment, segmentsOf } from '../../model/leaf.js';
import type { Limits } from '../../model/limits.js';
import { fromJson, isBranch, sameValue, type Value } from '../../model/value.js';
import type { KeyEdit } from '../format.js';
import { Lines } from '../lines.js';
import { customTag, scalarValue } from './flatten.js';
import { parseParts } from './parse.js';
import type { YamlFile } from './read.js';
import { printScalar } from './scalars.js';
import { isBlock, isCollection, isMap, isScalar, isSeq, type ParsedNode, type Rooted } from './syntax.js';

/** The commonest write, a scalar for one on a single line, needs only its position. Undefined for any other. */
export function replaceInPlace(
  text: string,
  file: YamlFile<Rooted>,
  edit: KeyEdit,
  limits: Limits,
): string | undefined {
  if (edit.value === undefined || (typeof edit.value === 'object' && edit.value !== null)) return undefined;
  const leaves = file.reading.parts.find(({ profile }) => profile === edit.profile)?.leaves;
  const leaf = leaves?.find(({ key }) => key === edit.key);
  if (!leaf || isBranch(leaf)) return undefined;

  const [root, segments] = rootOf(file, leaf);
  let node = root;
  let flow = false;
  for (const segment of segments) {
    // Other keys may read what has an anchor.
    if (!isCollection(node) || node.anchor) return undefined;
    flow ||= node.flow;
    node = isSeq(node)
      ? node.items[Number(segment)]
      : node.items.findLast(({ key }) => isScalar(key) && key.source === segment)?.value;
  }
  if (segments.length === 0 || !isScalar(node) || node.anchor || node.tag !== customTag(node)) return undefined;
  const { start, end, style } = node;
  if (start === end || isBlock(style) || text.lastIndexOf('\n', end - 1) >= start) return undefined;
  // In `{"a":1}` the new value may need a space.
  if (text[start - 1] === ':') return undefined;

  const value = fromJson(edit.value);
  const printed = printScalar(value, flow, style);
  return readsAs(printed, flow, value, limits) ? text.slice(0, start) + printed + text.slice(end) : undefined;
}

function rootOf({ layers, listed }: YamlFile<Rooted>, leaf: Leaf): [ParsedNode | null | undefined, readonly Segment[]] {
  const segments = segmentsOf(leaf);
  if (listed) return [layers[Number(segments[0])]?.root, segments.slice(1)];
  return [layers.find(({ leaves }) => layers.length === 1 || leaves.includes(leaf))?.root, segments];
}

/** js-yaml reads the whole result again. The second parser is too slow for that, and reads what was written. */
function readsAs(printed: string, flow: boolean, value: Value, limits: Limits): boolean {
  const text = flow ? `{k: ${printed}}` : `k: ${printed}`;
  const root = parseParts(text, new Lines(text), limits, false)[0]?.root;
  const node = isMap(root) && root.items.length === 1 ? root.items[0]?.value : undefined;
  return isScalar(node) && sameValue(scalarValue(node), value);
}
