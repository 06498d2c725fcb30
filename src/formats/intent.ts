import { MollyError } from '../model/errors.js';
import { branchesOf, isIndex, isWithin, type Leaf, type Segment, segmentsBelow } from '../model/leaf.js';
import { type Limits, nameLimit } from '../model/limits.js';
import { quote } from '../model/path.js';
import type { Finding } from '../model/problem.js';
import { EMPTY_LIST, EMPTY_MAP, fromJson, isBranch, type Json, toJson, type Value } from '../model/value.js';
import { Collector } from './collector.js';
import type { KeyEdit } from './format.js';
import { mergeKey } from './merge.js';

/** What an edit means for the leaves of its document, whatever the format. */
export interface Intent {
  readonly edit: KeyEdit;
  /** Whether the format has only strings, and no lists or empty branches. */
  readonly flat: boolean;
  /** The leaves that the edit deletes or replaces. */
  readonly gone: readonly Leaf[];
  /** The leaves of the new value. */
  readonly written: readonly Leaf[];
  /** The leaves that stay, under the keys that they will have. */
  readonly kept: readonly Leaf[];
  /** Null and empty leaves above the key, which may give way to it. */
  readonly hollow: readonly Leaf[];
}

const isHollow = (value: Value): boolean => value.type === 'NULL' || isBranch(value);
const isScalar = (json: Json | undefined): boolean => json === null || (json !== undefined && typeof json !== 'object');

export const sameJson = (a: Value, b: Value): boolean =>
  isBranch(a) || isBranch(b) ? a.type === b.type && a.text === b.text : toJson(a) === toJson(b);

/** Deleting a scalar, or setting another on it, leaves the keys under it alone: `a.b: 1` may stand beside `a: 2`. */
export function isOneLeaf({ key, value }: KeyEdit, leaves: readonly Leaf[]): boolean {
  return (value === undefined || isScalar(value)) && leaves.some((leaf) => leaf.key === key && !isBranch(leaf));
}

/** Tells which keys of a new value take the place of a sensitive leaf, or of a branch that held one. */
export function secrecyOf(replaced: readonly Leaf[]): (key: string) => boolean {
  const secrets = new Set(replaced.filter((leaf) => leaf.sensitive).map((leaf) => leaf.key));
  const holders = new Set([...secrets].flatMap(branchesOf));
  return (key) =>
    secrets.size > 0 && (holders.has(key) || secrets.has(key) || branchesOf(key).some((outer) => secrets.has(outer)));
}

/** Refuses an edit that makes no sense in any format. Throws `FileError` for a value that is over a limit. */
export function intentOf(edit: KeyEdit, leaves: readonly Leaf[], flat: boolean, limits: Limits): Intent {
  const { key, value } = edit;
  const oneLeaf = isOneLeaf(edit, leaves);
  const goes = (leaf: Leaf): boolean =>
    oneLeaf ? leaf.key === key : isWithin(leaf.key, key) || (flat && isWithin(mergeKey(leaf.key), key));
  const gone = leaves.filter(goes);
  const rest = leaves.filter((leaf) => !goes(leaf));
  if (value === undefined) {
    if (gone.length === 0) throw new MollyError('NOT_FOUND', `There is no key ${quote(key)} to delete.`);
    return { edit, flat, gone, written: [], kept: renumber(rest, key, gone), hollow: [] };
  }
  if (gone.length === 0) checkRoom(key, leaves, limits);
  const givesWay = (leaf: Leaf): boolean => isHollow(leaf) && isWithin(key, leaf.key);
  const kept = rest.filter((leaf) => !givesWay(leaf));
  return { edit, flat, gone, written: leavesOf(key, value, limits), kept, hollow: rest.filter(givesWay) };
}

/** The index of the item that a leaf stands in, if `list` is a list. */
function indexIn(leaf: Leaf, list: string): number | undefined {
  const first = isWithin(leaf.key, list) ? segmentsBelow(leaf, list)[0] : undefined;
  return typeof first === 'number' ? first : undefined;
}

function renumber(leaves: readonly Leaf[], key: string, gone: readonly Leaf[]): readonly Leaf[] {
  const list = branchesOf(key).at(-1) ?? '';
  const deleted = key === '' ? undefined : gone.map((leaf) => indexIn(leaf, list)).find((i) => i !== undefined);
  if (deleted === undefined) return leaves;
  const prefix = list === '' ? '' : `${list}.`;
  return leaves.map((leaf) => {
    const index = indexIn(leaf, list);
    if (index === undefined || index < deleted) return leaf;
    return { ...leaf, key: `${prefix}${index - 1}${leaf.key.slice(`${prefix}${index}`.length)}` };
  });
}

/** Checks that the nearest branch that exists can take a new key. */
function checkRoom(key: string, leaves: readonly Leaf[], limits: Limits): void {
  if (key.split('.', limits.nesting + 1).length > limits.nesting) throw tooDeepToSet(key, limits);
  checkText(key, key);
  const branch = branchesOf(key).findLast((outer) => leaves.some((leaf) => isWithin(leaf.key, outer)));
  if (branch === undefined) return;
  const inside = leaves.filter((leaf) => isWithin(leaf.key, branch));
  const refuse = (reason: string): MollyError =>
    new MollyError('BAD_INPUT', `Can't set ${quote(key)}: ${branch ? quote(branch) : 'the document'} ${reason}.`);
  if (inside.every((leaf) => segmentsBelow(leaf, branch).length === 0 && !isHollow(leaf))) {
    throw refuse('is a single value, so it has no keys under it. Delete it first, or set it to a map');
  }
  const length = inside.reduce((most, leaf) => Math.max(most, (indexIn(leaf, branch) ?? -1) + 1), 0);
  if (length === 0 && !inside.some((leaf) => leaf.key === branch && leaf.type === 'LIST')) return;
  const next = key.slice(branch ? branch.length + 1 : 0).split('.', 1)[0] ?? '';
  if (!isIndex(next) || Number(next) > length) {
    throw refuse(`is a list of length ${length}, so a new item takes the index ${length}`);
  }
}

function tooDeepToSet(key: string, limits: Limits): MollyError {
  const message = `Can't set ${quote(key)}: it would be nested deeper than ${nameLimit(limits, 'nesting')}.`;
  return new MollyError('LIMIT_EXCEEDED', message);
}

function checkText(text: string, key: string): void {
  if (!/\p{Surrogate}/u.test(text)) return;
  throw new MollyError('BAD_INPUT', `Can't set ${quote(key)}: the text holds a lone surrogate, which is no character.`);
}

export function leavesOf(key: string, value: Json, limits: Limits): Leaf[] {
  const repeats: Finding[] = [];
  const collector = new Collector(limits, repeats);
  const segments: Segment[] = key === '' ? [] : [key];
  const refuse = (reason: string): MollyError => new MollyError('BAD_INPUT', `Can't set ${quote(key)}: ${reason}.`);

  function visit(json: Json): void {
    if (segments.length > limits.nesting) throw tooDeepToSet(key, limits);
    if (typeof json === 'string') checkText(json, key);
    if (typeof json === 'number' && !Number.isFinite(json)) throw refuse('a number must be finite');
    if (json === null || typeof json !== 'object') {
      collector.add(segments, fromJson(json), 1);
      return;
    }
    const children: [Segment, Json][] = Array.isArray(json) ? [...json.entries()] : Object.entries(json);
    if (children.length === 0) collector.add(segments, Array.isArray(json) ? EMPTY_LIST : EMPTY_MAP, 1);
    for (const [segment, child] of children) {
      checkText(String(segment), key);
      segments.push(segment);
      visit(child);
      segments.pop();
    }
  }

  visit(value);
  if (repeats.length > 0) throw refuse('the value spells one key in two ways, with dots and with nesting');
  return collector.take();
}
