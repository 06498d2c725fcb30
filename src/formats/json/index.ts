import { isWithin } from '../../model/leaf.js';
import type { Tree } from '../../model/tree.js';
import { isBranch } from '../../model/value.js';
import { append, marginOf, removeWithin, separatorIn } from '../nested/brackets.js';
import { nestedFormat } from '../nested/index.js';
import { collect, type Entry, entriesIn, keyOf } from '../nested/node.js';
import { type Step, segmentsUnder, wrap } from '../nested/steps.js';
import { Source } from '../source.js';
import { parseJson } from './parse.js';
import { printJson } from './print.js';

/** The file's own indentation, or undefined if it is all on one line. */
function indentationOf(source: Source, { node }: Entry): string | undefined {
  const [first] = node.entries;
  if (!first) return '  ';
  return source.startsLine(first.start)
    ? marginOf(source, first.start).slice(marginOf(source, node.start).length)
    : undefined;
}

/** Where nothing stands yet, a key that goes on with `0` starts a list. */
const startsList = (key: string, branch: string): boolean => isWithin(key, branch === '' ? '0' : `${branch}.0`);

function take(text: string, root: Entry | undefined, step: Step, again: (cleared: string) => string): string {
  const { key, tree } = step;
  const source = new Source(text);
  if (!root)
    return tree
      ? `${source.text}${printJson(wrap(key === '' ? [] : segmentsUnder(step, '', startsList(key, '')), tree), '')}\n`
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
    return tree ? again(source.result()) : source.result();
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
      value.type === 'LIST' || (value.type === 'NULL' && startsList(key, keyOf(holder))),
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

export const json = nestedFormat({
  parse: parseJson,
  collect(root, collector, lines) {
    if (root && root.node.value.type !== 'NULL') collect(root, collector, lines);
  },
  take,
});
