import { LRUCache } from 'lru-cache';
import type { Holdings } from '../documents/shelf.js';
import { compareText } from '../model/change.js';
import { splitProfiles } from '../model/path.js';
import { isError } from '../model/problem.js';
import { runAtOnce } from '../tools/slices.js';
import { Config, faultsOf } from './config.js';
import { Layers } from './layers.js';
import type { Layout } from './layout.js';
import { merge, type Terms } from './merging.js';
import { type Recipe, recipeOf, sameRecipe } from './recipe.js';

/** How many leaves of configs that are not kept stay in memory. */
const LEAVES_AT_HAND = 500_000;
const NONE: readonly never[] = [];

/** One storage's layout, and each application's configs in the order of the environments. */
export interface Rack {
  readonly layout: Layout;
  readonly applications: Map<string, readonly Config[]>;
  /** By lower-case name, the other spellings that applications have had. A layer may serve any of them. */
  readonly spellings: Map<string, Set<string>>;
}

export function termsOf({ storage, shelf }: Layers, name: string, { schema, isStrict, problems }: Recipe): Terms {
  return { storage, name, hides: shelf.hides, schema, isStrict, isIncomplete: problems.some(isError) };
}

/** The configs that are served. Every route gets its configs here. */
export class Configs {
  readonly racks = new Map<string, Rack>();
  readonly #holdings: Holdings;
  readonly #unkept = new LRUCache<string, { config: Config; expected: string }>({
    maxSize: LEAVES_AT_HAND,
    sizeCalculation: ({ config }) => Math.min(LEAVES_AT_HAND, config.leaves.all.length + 50),
  });

  constructor(holdings: Holdings) {
    this.#holdings = holdings;
  }

  layout(storage: string): Layout | undefined {
    return this.racks.get(storage)?.layout;
  }

  /** Sorted. */
  applications(storage: string): string[] {
    return [...(this.racks.get(storage)?.applications.keys() ?? NONE)].sort(compareText);
  }

  /** The kept configs of a storage by application, or of one application. */
  of(storage: string, application?: string): readonly Config[] {
    const applications = this.racks.get(storage)?.applications;
    if (application === undefined) return this.applications(storage).flatMap((name) => applications?.get(name) ?? NONE);
    return (
      applications?.get(application) ?? applications?.get(this.#layers(storage)?.spelling(application) ?? '') ?? NONE
    );
  }

  /** The kept configs that a file may be a layer of. */
  near(storage: string, file: string): readonly Config[] {
    const layers = this.#layers(storage);
    const names = layers && this.layout(storage)?.namesNear(layers, file);
    return names ? [...new Set(names.flatMap((name) => this.of(storage, name)))] : this.of(storage);
  }

  kept(storage: string, name: string, profiles: string): Config | undefined {
    return this.of(storage, name).find((config) => config.profiles === profiles);
  }

  isKept(storage: string, name: string, profiles: string): boolean {
    return this.kept(storage, name, profiles) !== undefined;
  }

  /** What would be merged for any documents and profiles. */
  recipe(storage: string, names: readonly string[], profiles: string): Recipe | undefined {
    const [layers, layout] = [this.#layers(storage), this.layout(storage)];
    return layers && layout && recipeOf(layers, layout, names, splitProfiles(profiles));
  }

  /**
   * Any config, kept or not. It is the same object for as long as nothing in it changes. `afford` is told the size
   * of a merge before it is made.
   */
  find(
    storage: string,
    names: readonly string[],
    profiles: string,
    afford?: (leaves: number) => void,
  ): Config | undefined {
    const kept = names.length === 1 ? this.kept(storage, names[0] ?? '', profiles) : undefined;
    if (kept) return kept;
    const [layers, recipe] = [this.#layers(storage), this.recipe(storage, names, profiles)];
    if (!layers || !recipe) return undefined;
    // It has no past of its own, so it goes by that of the application's kept configs.
    const held = names.flatMap((name) => this.of(storage, name)).filter(({ stale }) => stale);
    const found = held.flatMap((config) => this.#holdings.memory.get('held', config.address(''))?.found ?? NONE);
    const [id, expected] = [JSON.stringify([storage, names, profiles]), found.join('\0')];
    const known = this.#unkept.get(id);
    if (known?.expected === expected && sameRecipe(known.config.recipe, recipe)) return known.config;

    afford?.(recipe.layers.reduce((sum, { leaves }) => sum + leaves.all.length, 0));
    const name = names.map((one) => layers.spelling(one)).join(',');
    const terms = { ...termsOf(layers, name, recipe), expected: found.length > 0 ? new Set(found) : undefined };
    const base = runAtOnce(merge(recipe.layers, terms, this.#holdings));
    const faults = faultsOf(recipe, base);
    const config = runAtOnce(Config.of({ terms, profiles, isKept: false, recipe, base, faults }, this.#holdings));
    this.#unkept.set(id, { config, expected });
    return config;
  }

  #layers(storage: string): Layers | undefined {
    const shelf = this.#holdings.shelf(storage);
    return shelf && new Layers(this.#holdings, shelf);
  }
}
