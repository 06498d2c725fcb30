import { lostAt } from '../documents/binding.js';
import type { Leaves } from '../documents/leaves.js';
import type { Served } from '../model/change.js';
import type { Leaf } from '../model/leaf.js';
import { type Address, documentPath } from '../model/path.js';
import { isError, type Problem } from '../model/problem.js';
import { runAtOnce, type Work } from '../tools/slices.js';
import { unkeptReads } from './frozen.js';
import type { Merged } from './merged.js';
import { merge, type Surroundings, type Terms } from './merging.js';
import type { Recipe } from './recipe.js';
import { type Instance, isChosen } from './rollout.js';

/** A config with the roll-outs that some instances get. */
export interface Variant {
  readonly merged: Merged;
  readonly rollouts: readonly string[];
  /** Why other roll-outs that they match are not applied. */
  readonly problems: readonly Problem[];
}

export interface ConfigSource {
  readonly terms: Terms;
  readonly profiles: string;
  readonly isKept: boolean;
  readonly recipe: Recipe;
  /** What is served before roll-outs. */
  readonly base: Merged;
  /** What is wrong with it as the files stand. */
  readonly faults: readonly Problem[];
  /** Only while its last good version is served: where that one's references look. */
  readonly heldWorld?: Surroundings | undefined;
  /** What the files say, if that is not served. */
  readonly candidate?: Merged | undefined;
}

const MOST_VARIANTS = 64;
const NONE: readonly never[] = [];
/** With one of these a config is only judged to be wrong. With any other error it is not whole. */
const VERDICTS = ['SCHEMA'];

/** Where a layer is missing, whatever else is wrong may only follow from that. */
export function faultsOf({ problems }: Recipe, merged: Merged): readonly Problem[] {
  return problems.some(isError) ? problems : [...problems, ...merged.problems];
}

/** The placeholders of a merge that are left, though they should resolve. One that names its own key never does. */
export function lostProblems(merged: Merged, isExpected: (source: string, leaf: Leaf) => boolean): Problem[] {
  return merged.leaves.templates.flatMap((leaf) =>
    (merged.resolutions.get(leaf)?.shorts ?? NONE)
      .filter(({ state, source, key }) => state === 'left' && key !== leaf.key && isExpected(source, leaf))
      .map((short) => merged.problemAt(leaf, lostAt(leaf, short))),
  );
}

/** One application's layers, merged for a list of profiles. Once it is built it never changes. */
export class Config {
  readonly storage: string;
  readonly name: string;
  readonly profiles: string;
  readonly isKept: boolean;
  readonly recipe: Recipe;
  readonly base: Merged;
  readonly faults: readonly Problem[];
  readonly heldWorld: Surroundings | undefined;
  readonly #terms: Terms;
  /** For a reader that gives no id and no labels. This is what hooks and history follow. */
  #common: Variant;
  readonly #plain: Variant;
  #variants: Map<string, Variant> | undefined;
  #skipped: readonly Problem[] = NONE;
  readonly #candidate: Merged;
  /** With each roll-out alone, by its file. */
  #tried: Map<string, Merged> | undefined;

  private constructor(source: ConfigSource) {
    this.storage = source.terms.storage;
    this.name = source.terms.name;
    this.profiles = source.profiles;
    this.isKept = source.isKept;
    this.recipe = source.recipe;
    this.base = source.base;
    this.faults = source.faults.length > 0 ? source.faults : NONE;
    this.heldWorld = source.heldWorld;
    this.#terms = source.terms;
    this.#plain = { merged: source.base, rollouts: NONE, problems: NONE };
    this.#common = this.#plain;
    this.#candidate = source.candidate ?? source.base;
  }

  /** Each roll-out is tried now, so that one that would break it has its problem before any instance asks. */
  static *of(source: ConfigSource, world: Surroundings): Work<Config> {
    const config = new Config(source);
    if (source.recipe.rollouts.length === 0) return config;
    const skipped: Problem[] = [];
    for (const one of source.recipe.rollouts) skipped.push(...(yield* config.#variant([one], world)).problems);
    config.#skipped = skipped;
    config.#common = yield* config.#variant(config.#chosen({}), world);
    return config;
  }

  get path(): string {
    return documentPath(this.storage, this.name, this.profiles);
  }

  get variant(): Variant {
    return this.#common;
  }

  /** All that it is or may become with no further edit of it: as it is served, as the files say, and with each roll-out. */
  get merges(): Merged[] {
    return [...new Set([this.merged, this.#candidate, ...(this.#tried?.values() ?? NONE)])];
  }

  get merged(): Merged {
    return this.#common.merged;
  }

  get leaves(): Leaves {
    return this.merged.leaves;
  }

  /** It is broken, and its last good version is served. */
  get stale(): boolean {
    return this.heldWorld !== undefined;
  }

  get isBroken(): boolean {
    return this.stale || this.faults.some(isError);
  }

  /** The errors for which no program should be given what is served. */
  get gaps(): readonly Problem[] {
    return this.stale ? NONE : this.faults.filter((fault) => isError(fault) && !VERDICTS.includes(fault.code));
  }

  address(key: string): Address {
    return { storage: this.storage, document: this.name, profiles: this.profiles, key };
  }

  served(leaf: Leaf): Served {
    return this.merged.served(leaf);
  }

  problems(variant: Variant = this.#common): Problem[] {
    if (this.faults.length + this.#skipped.length + variant.problems.length === 0) return [];
    const { path } = this;
    const outcome = ` That breaks ${path}${this.stale ? ', so its last good version is served' : ''}.`;
    const skipped = new Map([...this.#skipped, ...variant.problems].map((one) => [one.message, one]));
    return [
      ...this.faults.map((fault) => (isError(fault) ? { ...fault, message: fault.message + outcome } : fault)),
      ...skipped.values(),
    ].map((problem) => ({ ...problem, config: path }));
  }

  /** `world` must be the one in which this config is served. */
  variantFor(instance: Instance, world: Surroundings): Variant {
    return this.recipe.rollouts.length === 0 ? this.#common : runAtOnce(this.#variant(this.#chosen(instance), world));
  }

  #chosen(instance: Instance): Recipe['rollouts'] {
    return this.recipe.rollouts.filter(({ rollout }) => isChosen(rollout, this.recipe.profiles, instance));
  }

  *#variant(chosen: Recipe['rollouts'], world: Surroundings): Work<Variant> {
    const last = chosen.at(-1);
    if (!last) return this.#plain;
    const id = chosen.map(({ rollout }) => rollout.file).join('\0');
    const known = this.#variants?.get(id);
    if (known) return known;

    const under = yield* this.#variant(chosen.slice(0, -1), world);
    const merged = yield* merge([...under.merged.layers, ...last.layers], this.#terms, this.heldWorld ?? world);
    // It has no past to go by, so a placeholder of its own must resolve unless it looks meant for the program.
    const isExpected = (source: string, leaf: Leaf): boolean =>
      under.merged.found.has(source) ||
      (!/^\$\{[A-Z\d_]+\}$|:/.test(source) && last.layers.some(({ leaves }) => leaves.get(leaf.key) === leaf));
    if (chosen.length === 1) this.#tried = (this.#tried ?? new Map<string, Merged>()).set(id, merged);
    const isNew = ({ code, key }: Problem): boolean =>
      !under.merged.problems.some((other) => other.code === code && other.key === key);
    const unkept = this.heldWorld ? unkeptReads(merged, last.layers, this.heldWorld, world) : NONE;
    const errors =
      unkept.length > 0
        ? unkept
        : [...merged.problems.filter(isError).filter(isNew), ...lostProblems(merged, isExpected)];
    const outcome = ` So the roll-out ${last.rollout.name} is not applied to ${this.path}.`;
    const problems = errors.map((error) => ({ ...error, code: 'BAD_ROLLOUT', message: error.message + outcome }));
    const variant =
      errors.length > 0
        ? { ...under, problems: [...under.problems, ...problems] }
        : { merged, rollouts: [...under.rollouts, last.rollout.name], problems: under.problems };
    if (!this.#variants || this.#variants.size >= MOST_VARIANTS) this.#variants = new Map();
    this.#variants.set(id, variant);
    return variant;
  }
}
