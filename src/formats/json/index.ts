import { isWithin } from '../../model/leaf.js';
import type { Limits } from '../../model/limits.js';
import type { Finding } from '../../model/problem.js';
import type { Reading } from '../../model/reading.js';
import type { Tree } from '../../model/tree.js';
import { isBranch } from '../../model/value.js';
import { Collector } from '../collector.js';
import type { EditedText, Format, KeyEdit } from '../format.js';
import { Lines } from '../lines.js';
import { append, marginOf, removeWithin, separatorIn } from '../nested/brackets.js';
import { collect, type Entry, entriesIn, keyOf } from '../nested/node.js';
import { type Step, segmentsUnder, stepsOf, wrap } from '../nested/steps.js';
import { gatherOne } from '../sections.js';
import { Source } from '../source.js';
import { parseJson } from './parse.js';
import { printJson } from './print.js';

function read(text: string, limits: Limits): Reading {
  const warnings: Finding[] = [];
  const lines = new Lines(text);
  const collector = new Collector(limits, warnings);
  const root = parseJson(text, lines, limits, warnings);
  if (root && root.node.value.type !== 'NULL') collect(root, collector, lines);
  return { ...gatherOne(collector.take()), warnings };
}

/** The file's own indentation, or undefined if it is all on one line. */
function indentationOf(source: Source, { node }: Entry): string | undefined {
  const [first] = node.entries;
  if (!first) return '  ';
  return source.startsLine(first.start)
    ? marginOf(source, first.start).slice(marginOf(source, node.start).length)
    : undefined;
}

function take(text: string, step: Step, limits: Limits): string {
  const { key, tree } = step;
  const source = new Source(text);
  const root = parseJson(source.text, new Lines(source.text), limits);
  if (!root)
    return tree
      ? `${source.text}${printJson(wrap(key === '' ? [] : segmentsUnder(step, '', /^0(?:\.|$)/.test(key)), tree), '')}\n`
      : text;
  const indentation = indentationOf(source, root);
  const entries = [...entriesIn([root])];
  const colon = separatorIn(source, entries) ?? ': ';
  const replace = ({ start, node }: Entry, by: Tree): void => {
    const isInline =
      indentation === undefined ||
      !source.startsLine(start) ||
      (node.entries.length > 0 && source.lineEnd(node.start) >= node.end);
    source.splice(
      node.start,
      node.end,
      printJson(by, isInline ? undefined : marginOf(source, start), indentation, colon),
    );
  };

  const exact = entries.findLast(
    (entry) => keyOf(entry) === key && (!step.isOneLeaf || entry.node.entries.length === 0),
  );
  const inside = entries.filter((entry) => isWithin(keyOf(entry), key));
  const isAlone = exact && (step.isOneLeaf || inside.length === [...entriesIn([exact])].length);
  if (tree && exact && isAlone) {
    replace(exact, tree);
  } else if (!tree || inside.length > 0) {
    removeWithin(source, root.node, key, step.isOneLeaf);
    return tree ? take(source.result(), step, limits) : source.result();
  } else {
    const canHold = ({ node }: Entry): boolean => isBranch(node.value) || node.value.type === 'NULL';
    const holder =
      entries
        .filter((entry) => canHold(entry) && isWithin(key, keyOf(entry)))
        .sort((a, b) => keyOf(a).length - keyOf(b).length)
        .at(-1) ?? root;
    const { value, entries: siblings } = holder.node;
    const rest = segmentsUnder(
      step,
      keyOf(holder),
      value.type === 'LIST' || (value.type === 'NULL' && /(?:^|\.)0(?:\.|$)/.test(key)),
    );
    // Beside keys with dots, and beside a scalar of its first name, a new key has dots too.
    const names = siblings.map(({ segments }) => String(segments.at(-1)));
    const isDotted = value.type === 'MAP' && names.some((name) => name.includes('.') || name === rest[0]);
    const [name, ...below] = isDotted ? [rest.join('.')] : rest;
    const print = (margin?: string): string =>
      (typeof name === 'string' ? JSON.stringify(name) + colon : '') +
      printJson(wrap(below, tree), margin, indentation, colon);
    if (value.type === 'NULL') replace(holder, wrap(rest, tree));
    else append(source, holder.node, source.startsLine(holder.start) ? indentation : undefined, print);
  }
  return source.result();
}

export const json: Format = {
  read,
  open(text, limits) {
    const reading = read(text, limits);
    const edit = (change: KeyEdit): EditedText => ({
      text: stepsOf(change, reading.parts[0]?.leaves ?? []).reduce((edited, step) => take(edited, step, limits), text),
    });
    return { reading, edit };
  },
};
