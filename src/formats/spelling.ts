import { MollyError } from '../model/errors.js';
import type { Segment } from '../model/leaf.js';
import { quote } from '../model/path.js';
import type { Tree } from '../model/tree.js';
import { toJson, type Value } from '../model/value.js';

export const isScalar = (tree: Tree): tree is Value => 'type' in tree;

export function childrenOf(tree: Tree): [Segment, Tree][] {
  return isScalar(tree) ? [] : [...tree.entries()];
}

export function cannotHold(format: string, segments: readonly Segment[], what: string): MollyError {
  const place = segments.length === 0 ? 'the document' : quote(segments.join('.'));
  return new MollyError('BAD_INPUT', `${format} can't hold ${place}: ${what}.`);
}

/** A number as written if the format spells it that way, or else in the spelling that all of them share. */
export function printNumber(value: Value, isOwnSpelling: (text: string) => boolean): string {
  if (isOwnSpelling(value.text)) return value.text;
  const text = String(toJson(value));
  return value.type === 'FLOAT' && !/[.e]/.test(text) ? `${text}.0` : text;
}
