import { SENSITIVE_TAG, type Segment } from '../../model/leaf.js';
import type { Limits } from '../../model/limits.js';
import type { Finding } from '../../model/problem.js';
import { EMPTY_LIST, EMPTY_MAP, NULL, plainValue, stringValue, type Value } from '../../model/value.js';
import { Collector, tooDeep, warnOfRepeat } from '../collector.js';
import type { Lines } from '../lines.js';
import type { Node, Nodes, OnRepeat } from './nodes.js';
import { CORE_TAG, isMap, isSeq, type ParsedNode, type ScalarNode } from './syntax.js';

const TYPED_TAGS = new Set(['int', 'float', 'bool', 'null'].map((name) => CORE_TAG + name));

export interface Flattening {
  readonly lines: Lines;
  readonly limits: Limits;
  readonly warnings: Finding[];
}

export function customTag(node: Node): string | undefined {
  const tag = node?.tag;
  return tag && tag !== '!' && !tag.startsWith(CORE_TAG) ? tag : undefined;
}

export function scalarValue(node: ScalarNode): Value {
  const typed = node.tag && !customTag(node) ? TYPED_TAGS.has(node.tag) : node.style === 'PLAIN';
  return typed ? plainValue(node.source) : stringValue(node.source);
}

/** Adds the leaves of one part to a document, under `prefix`. */
export function flatten(
  root: ParsedNode | null,
  nodes: Nodes,
  { lines, limits, warnings }: Flattening,
  collector = new Collector(limits, warnings),
  prefix: readonly Segment[] = [],
): Collector {
  const segments = [...prefix];
  const lineOf = (node: ParsedNode | null): number => lines.line(node?.start ?? 0);
  const onRepeat: OnRepeat = (name, earlier, later) =>
    warnOfRepeat(warnings, [...segments, name].join('.'), lineOf(earlier.key), lineOf(later.key));

  function visit(written: ParsedNode | null, line: number, outerTag: string | undefined, hidden: boolean): void {
    if (segments.length > limits.nesting) throw tooDeep(limits, line);
    const node = nodes.follow(written);
    const tag = customTag(node) ?? outerTag;
    const sensitive = hidden || tag === SENSITIVE_TAG || nodes.isSecret(node);
    if (isMap(node)) {
      const members = nodes.members(node, onRepeat);
      if (members.size === 0) collector.add(segments, EMPTY_MAP, line, tag, sensitive);
      members.forEach((member, name) => {
        segments.push(name);
        visit(member.value, lineOf(member.key ?? member.value), tag, sensitive || member.sensitive);
        segments.pop();
      });
    } else if (isSeq(node)) {
      if (node.items.length === 0) collector.add(segments, EMPTY_LIST, line, tag, sensitive);
      for (const [index, item] of node.items.entries()) {
        segments.push(index);
        visit(item, lineOf(item), tag, sensitive);
        segments.pop();
      }
    } else {
      collector.add(segments, node ? scalarValue(node) : NULL, line, tag, sensitive);
    }
  }

  visit(root, lineOf(root), undefined, false);
  return collector;
}
