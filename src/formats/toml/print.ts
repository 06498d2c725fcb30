import type { Segment } from '../../model/leaf.js';
import type { Tree } from '../../model/tree.js';
import { cannotHold, childrenOf, isScalar, printNumber } from '../spelling.js';

const DIGITS = '\\d(?:_?\\d)*';
const NUMBER = new RegExp(
  `^(?:[-+]?${DIGITS}(?:\\.${DIGITS})?(?:[eE][-+]?${DIGITS})?|0x[\\da-fA-F_]+|0o[0-7_]+|0b[01_]+)$`,
);

const basicString = (text: string): string => JSON.stringify(text).replaceAll('\x7f', '\\u007f');

/** A string in the quotes of the one that it replaces, if they can hold it. */
export function printStringLike(written: string, text: string): string | undefined {
  const opening = /^(?:"""\n?|'{3}\n?|')/.exec(written)?.[0];
  if (!opening || /\p{Cs}/u.test(text)) return undefined;
  const quote = opening.trimEnd();
  if (quote === "'") return /['\p{Cc}]/u.test(text) ? undefined : `'${text}'`;
  const first = text.startsWith('\n') ? `${quote}\n` : opening;
  if (quote === '"""')
    return (
      first +
      text
        .split('\n')
        .map((line) => basicString(line).slice(1, -1))
        .join('\n') +
      quote
    );
  return /'{3}|(?![\t\n])\p{Cc}/u.test(text) ? undefined : first + text + quote;
}

/** Indexes are left out: a header always means the last item. */
export function printKey(segments: readonly Segment[]): string {
  return segments
    .flatMap((name) => (typeof name === 'number' ? [] : /^[\w-]+$/.test(name) ? name : basicString(name)))
    .join('.');
}

/** A value on one line. `at` names it in a refusal. */
export function printValue(tree: Tree, at: readonly Segment[], equals = ' = '): string {
  if (!isScalar(tree)) {
    const entries = childrenOf(tree).map(
      ([name, child]) =>
        (typeof name === 'string' ? printKey([name]) + equals : '') + printValue(child, [...at, name], equals),
    );
    if (Array.isArray(tree)) return `[${entries.join(', ')}]`;
    return entries.length === 0 ? '{}' : `{ ${entries.join(', ')} }`;
  }
  if (tree.type === 'NULL') throw cannotHold('TOML', at, 'it has no null');
  if (tree.type === 'BOOLEAN') return tree.text;
  if (/\p{Cs}/u.test(tree.text)) throw cannotHold('TOML', at, 'it has half of a surrogate pair');
  return tree.type === 'STRING' ? basicString(tree.text) : printNumber(tree, (text) => NUMBER.test(text));
}

const isTable = (tree: Tree): boolean => tree instanceof Map;
const isTables = (tree: Tree): boolean => Array.isArray(tree) && tree.length > 0 && tree.every(isTable);

/** A map's pairs, and then its tables. A table with only tables in it needs no header. */
export function printTable(tree: Tree, at: readonly Segment[], equals = ' = '): string {
  if (!isTable(tree)) throw cannotHold('TOML', at, 'it must be a map');
  const children = childrenOf(tree);
  const pairs = children.filter(([, child]) => !isTable(child) && !isTables(child));
  const tables = children.flatMap(([name, child]) => {
    if (isTables(child)) return childrenOf(child).map(([i, item]) => printTable(item, [...at, name, i], equals));
    return isTable(child) ? [printTable(child, [...at, name], equals)] : [];
  });
  const isItem = typeof at.at(-1) === 'number';
  const needsHeader = isItem || (at.length > 0 && (pairs.length > 0 || tables.length === 0));
  const header = isItem ? `[[${printKey(at)}]]\n` : `[${printKey(at)}]\n`;
  const own =
    (needsHeader ? header : '') +
    pairs.map(([name, child]) => `${printKey([name])}${equals}${printValue(child, [...at, name], equals)}\n`).join('');
  return [own, ...tables].filter(Boolean).join('\n');
}
