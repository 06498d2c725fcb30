import { leavesOf } from '../../documents/leaves.js';
import type { KeyEdit } from '../../formats/format.js';
import { listOf } from '../../formats/merge.js';
import { branchesOf, type Leaf } from '../../model/leaf.js';
import type { Reading } from '../../model/reading.js';
import { nest, treeToJson } from '../../model/tree.js';

/** A key that is undone as a whole: a leaf, or a list, whose items move when one comes or goes. */
interface Unit {
  readonly profile: string | undefined;
  readonly key: string;
}

type Units = Map<string, Unit & { readonly leaves: Leaf[] }>;

const idOf = ({ profile, key }: Unit): string => JSON.stringify([profile, key]);

/** A flat file's `a[0]` is a key like any other: its neighbours don't move. */
const unitKeyOf = (leaf: Leaf): string => (leaf.key.includes('[') ? undefined : listOf(leaf)) || leaf.key;

function unitsOf(reading: Reading | undefined): Units {
  const units: Units = new Map();
  for (const { profile, leaves } of reading?.parts ?? []) {
    for (const leaf of leaves) {
      const unit = { profile, key: unitKeyOf(leaf) };
      if (!units.get(idOf(unit))?.leaves.push(leaf)) units.set(idOf(unit), { ...unit, leaves: [leaf] });
    }
  }
  return units;
}

const contentOf = (units: Units, id: string): string =>
  JSON.stringify(
    units.get(id)?.leaves.map((one) => [one.key, one.type, one.text, one.tag, one.sensitive, one.literal]),
  );

/** The keys that one edit of a file changed, and how to give them back their values. */
export class Undoing {
  readonly units: readonly Unit[];
  readonly #before: Units;
  readonly #after: Units;
  readonly #was: Reading | undefined;

  constructor(before: Reading | undefined, after: Reading | undefined) {
    this.#was = before;
    this.#before = unitsOf(before);
    this.#after = unitsOf(after);
    this.units = [...new Map([...this.#after, ...this.#before])]
      .filter(([id]) => contentOf(this.#before, id) !== contentOf(this.#after, id))
      .map(([, { profile, key }]) => ({ profile, key }));
  }

  /** One of its keys that is no longer as the edit left it. */
  changedSince(present: Reading): string | undefined {
    const now = unitsOf(present);
    // An empty map that has been filled since is in no one's way.
    const isFilled = (id: string): boolean => !now.has(id) && this.#after.get(id)?.leaves[0]?.type === 'MAP';
    const isChanged = (id: string): boolean => contentOf(now, id) !== contentOf(this.#after, id) && !isFilled(id);
    return this.units.find((unit) => isChanged(idOf(unit)))?.key;
  }

  /** Deletions first. A branch that the edit made goes whole, unless more has been put in it. */
  edits(present: Reading): KeyEdit[] {
    const ours = new Set(this.units.map(idOf));
    const edits = new Map<string, KeyEdit>();
    for (const { profile, key } of this.units.filter((unit) => !this.#before.has(idOf(unit)))) {
      const [was, is] = [this.#was, present].map((reading) =>
        leavesOf(reading?.parts.find((part) => part.profile === profile)?.leaves ?? []),
      );
      const isOurs = (leaf: Leaf): boolean => ours.has(idOf({ profile, key: unitKeyOf(leaf) }));
      const isMade = (branch: string): boolean => !was?.at(branch) && (is?.at(branch)?.every(isOurs) ?? false);
      const edit = { profile, key: branchesOf(key).slice(1).find(isMade) ?? key, value: undefined };
      if (is?.get(key)?.type === 'MAP' ? !was?.at(key) : is?.at(key)) edits.set(idOf(edit), edit);
    }
    const sets = this.units.flatMap((unit) => {
      const leaves = this.#before.get(idOf(unit))?.leaves;
      const entries = leaves?.map((leaf) => ({ place: leaf, value: leaf }));
      return entries ? [{ ...unit, value: treeToJson(nest(entries, unit.key)) }] : [];
    });
    return [...edits.values(), ...sets];
  }

  /** Whether a result has its keys as they were before the edit, and all others as they are at present. */
  isUndoneIn(present: Reading, result: Reading): boolean {
    const [now, then] = [unitsOf(present), unitsOf(result)];
    const ours = new Set(this.units.map(idOf));
    return [...new Set([...ours, ...now.keys(), ...then.keys()])].every((id) => {
      const wanted = ours.has(id) ? this.#before : now;
      const isEmptyMap = [wanted, then].every((units) => (units.get(id)?.leaves[0]?.type ?? 'MAP') === 'MAP');
      return contentOf(wanted, id) === contentOf(then, id) || isEmptyMap;
    });
  }
}

/** Puts back the lines that an edit changed, if they and a line beside them can be found just once in `present`. */
export function unpatch(before: Buffer, after: Buffer, present: Buffer): Buffer | undefined {
  const [was = [], became = []] = [before, after].map((bytes) => `\n${bytes.toString('latin1')}`.split(/(?=\n)/));
  const shortest = Math.min(was.length, became.length);
  let [start, end] = [0, 0];
  while (start < shortest && was[start] === became[start]) start++;
  while (end < shortest - start && was.at(-1 - end) === became.at(-1 - end)) end++;
  const text = `\n${present.toString('latin1')}\n`;
  for (const [above, below] of [
    [1, 1],
    [1, 0],
    [0, 1],
    [0, 0],
  ] as const) {
    const hunk = (lines: string[]): string =>
      `${lines.slice(Math.max(0, start - above), lines.length - end + below).join('')}\n`;
    const at = text.indexOf(hunk(became));
    if (hunk(became) === '\n' || at === -1 || text.includes(hunk(became), at + 1)) continue;
    return Buffer.from((text.slice(0, at) + hunk(was) + text.slice(at + hunk(became).length)).slice(1, -1), 'latin1');
  }
  return undefined;
}
