import type { Tree } from '../../model/tree.js';
import { toJson } from '../../model/value.js';
import { childrenOf, isScalar, printNumber } from '../spelling.js';

const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?$/;

/** On one line if `margin` is undefined. Unlike `JSON.stringify` it keeps digits and the order of keys. */
export function printJson(tree: Tree, margin?: string, step = '  ', colon = ': '): string {
  if (isScalar(tree)) {
    return tree.type === 'INT' || tree.type === 'FLOAT'
      ? printNumber(tree, (text) => NUMBER.test(text))
      : JSON.stringify(toJson(tree));
  }
  const inner = margin === undefined ? undefined : margin + step;
  const entries = childrenOf(tree).map(
    ([name, child]) =>
      (typeof name === 'string' ? JSON.stringify(name) + colon : '') + printJson(child, inner, step, colon),
  );
  const body =
    inner === undefined || entries.length === 0
      ? entries.join(colon === ':' ? ',' : ', ')
      : `\n${inner}${entries.join(`,\n${inner}`)}\n${margin}`;
  return Array.isArray(tree) ? `[${body}]` : `{${body}}`;
}
