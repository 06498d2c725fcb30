import { type Leaf, type Segment, survivesSplit } from '../model/leaf.js';
import { exceedsBytes, expansionLimit, type Limits, nameLimit } from '../model/limits.js';
import { quote } from '../model/path.js';
import type { Finding } from '../model/problem.js';
import type { Value } from '../model/value.js';
import { FileError, type Position } from './format.js';

const MOST_WARNINGS = 100;

export function warn(warnings: Finding[], code: string, message: string, position: Position): void {
  if (warnings.length < MOST_WARNINGS) warnings.push({ severity: 'WARNING', code, message, ...position });
}

/** It gives no advice, as the file's own tool may well read both lines. */
export function warnOfRepeat(warnings: Finding[], key: string, earlier: number, line: number): void {
  const message = `The key ${quote(key)} is set on line ${earlier} and again on line ${line}. Only the last is served.`;
  warn(warnings, 'DUPLICATE_KEY', message, { line, column: 1 });
}

export function overLimit(what: string, limits: Limits, limit: keyof Limits, line?: number): FileError {
  const position = line === undefined ? undefined : { line, column: 1 };
  return new FileError('LIMIT_EXCEEDED', `${what} ${nameLimit(limits, limit)}.`, position);
}

export const tooDeep = (limits: Limits, line: number): FileError =>
  overLimit('The file is nested deeper than', limits, 'nesting', line);

export const tooMany = (limits: Limits, line: number): FileError =>
  overLimit('The document has more properties than', limits, 'properties', line);

/** Gathers one document's leaves in file order, holds them to the limits, and lets the last of two equal keys win. */
export class Collector {
  #leaves: Leaf[] = [];
  /** Takes over from the list once keys may be equal. Where a parser has dropped repeated names, that takes a dot. */
  #byKey: Map<string, Leaf> | undefined;
  readonly #limits: Limits;
  readonly #warnings: Finding[];
  #count = 0;
  #size = 0;

  constructor(limits: Limits, warnings: Finding[], namesRepeat = false) {
    if (namesRepeat) this.#byKey = new Map();
    this.#limits = limits;
    this.#warnings = warnings;
  }

  /** `segments` is copied where needed, so the caller may keep one stack of them. */
  add(
    segments: readonly Segment[],
    value: Value,
    line: number,
    tag?: string,
    sensitive = false,
    literal?: Leaf['literal'],
  ): void {
    const limits = this.#limits;
    const key = segments.join('.');
    this.#size += key.length + value.text.length;
    if (segments.length > limits.nesting) throw tooDeep(limits, line);
    if (++this.#count > limits.properties) throw tooMany(limits, line);
    if (exceedsBytes(value.text, limits.valueBytes)) {
      throw overLimit(`The value of ${quote(key)} has more bytes than`, limits, 'valueBytes', line);
    }
    if (this.#size > expansionLimit(limits)) {
      throw overLimit('The keys and values expand to more than four times', limits, 'fileBytes', line);
    }
    const kept = segments.every(survivesSplit) ? undefined : [...segments];
    const leaf = { key, type: value.type, text: value.text, line, tag, sensitive, segments: kept };
    if (kept && !this.#byKey) this.#byKey = new Map(this.take().map((one) => [one.key, one]));
    this.#put(literal ? { ...leaf, literal } : leaf);
  }

  #put(leaf: Leaf): void {
    const { key, line } = leaf;
    const earlier = this.#byKey?.get(key);
    if (earlier) {
      warnOfRepeat(this.#warnings, key, earlier.line, line);
      this.#byKey?.delete(key);
    }
    if (!this.#byKey?.set(key, leaf)) this.#leaves.push(leaf);
  }

  /** The leaves that were added since the last call. The limits count them all together. */
  take(): Leaf[] {
    const leaves = this.#byKey ? [...this.#byKey.values()] : this.#leaves;
    this.#byKey?.clear();
    this.#leaves = [];
    return leaves;
  }
}
