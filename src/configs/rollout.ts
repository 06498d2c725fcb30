import { createHash } from 'node:crypto';
import { errorAt } from '../documents/binding.js';
import type { KeyedFinding } from '../documents/document.js';
import { isWithin, type Leaf } from '../model/leaf.js';
import type { Reading } from '../model/reading.js';
import { type Condition, type Labels, MalformedCondition, parseCondition } from './when.js';

/** One running consumer. One that gives no id is in no percentage below 100. */
export interface Instance {
  readonly id?: string | undefined;
  readonly labels?: Labels | undefined;
}

/** What a file says under `mollydb`. With a fault it matches no one. */
export interface Switch {
  readonly when: string | undefined;
  readonly percent: number;
  readonly condition: Condition;
  readonly faults: readonly KeyedFinding[];
}

/** A layer that switches itself on. */
export interface Rollout extends Switch {
  readonly name: string;
  readonly file: string;
  /** Undefined when it is for every application. */
  readonly application: string | undefined;
}

/** An `.env` file spells `mollydb.when` as `MOLLYDB_WHEN`. */
const keyOf = ({ key }: Leaf): string =>
  /^MOLLYDB_(?:WHEN|PERCENT)$/.test(key) ? key.toLowerCase().replace('_', '.') : key;

export const isSwitchKey = (leaf: Leaf): boolean => isWithin(keyOf(leaf), 'mollydb');

const switches = new WeakMap<Reading, Switch | undefined>();

/** Undefined unless the file has `mollydb.when` or `mollydb.percent`. */
export function switchOf(reading: Reading): Switch | undefined {
  if (!switches.has(reading)) {
    const leaves = (reading.sections ?? reading.parts).flatMap((section) => section.leaves.filter(isSwitchKey));
    const isOne = leaves.some((leaf) => /^mollydb\.(?:when|percent)(?:\.|$)/.test(keyOf(leaf)));
    switches.set(reading, isOne ? readSwitch(leaves) : undefined);
  }
  return switches.get(reading);
}

function readSwitch(leaves: readonly Leaf[]): Switch {
  const faults: KeyedFinding[] = [];
  const fault = (leaf: Leaf, why: string, column = 1): void => {
    faults.push({ ...errorAt(leaf, 'BAD_ROLLOUT', `${why} No one gets this roll-out.`), column, key: leaf.key });
  };
  let when: string | undefined;
  let percent = 100;
  let condition: Condition = () => true;
  for (const leaf of leaves) {
    if (keyOf(leaf) === 'mollydb.percent') {
      const isValid = /^\d+(?:\.\d+)?$/.test(leaf.text) && Number(leaf.text) <= 100;
      percent = isValid ? Number(leaf.text) : 0;
      if (!isValid) fault(leaf, 'must be a number from 0 to 100.');
    } else if (keyOf(leaf) === 'mollydb.when') {
      when = leaf.text;
      try {
        condition = parseCondition(when);
      } catch (error) {
        if (!(error instanceof MalformedCondition)) throw error;
        fault(leaf, `is malformed at column ${error.column} of its text: ${error.message}.`, error.column);
      }
    } else fault(leaf, 'is not known. Under mollydb stand only the text when and the number percent.');
  }
  return { when, percent, condition: faults.length > 0 ? () => false : condition, faults };
}

/** An instance's place from 0 up to 100 is fixed for each roll-out, so raising the percentage only adds instances. */
export function isChosen(
  { name, percent, condition }: Rollout,
  profiles: readonly string[],
  instance: Instance,
): boolean {
  if (!condition(profiles, instance.labels ?? {})) return false;
  if (percent === 100 || instance.id === undefined) return percent === 100;
  const place = createHash('sha256').update(`${name}\0${instance.id}`).digest().readUInt32BE() / 2 ** 32;
  return place * 100 < percent;
}
