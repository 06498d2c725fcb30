import type { Frozen, MemoryDraft } from '../documents/memory.js';
import { isSensitiveSince, unveiledKeys, veil } from '../documents/sensitivity.js';
import type { Holdings } from '../documents/shelf.js';
import { mergeKey } from '../formats/merge.js';
import { isError, type Problem } from '../model/problem.js';
import type { Work } from '../tools/slices.js';
import { Config, faultsOf, lostProblems } from './config.js';
import { freeze, sensitiveKeys, thaw } from './frozen.js';
import type { Merged } from './merged.js';
import { merge, type Terms } from './merging.js';
import type { Recipe } from './recipe.js';

/** A config as the files stand, beside the one that is served. */
export interface Candidate {
  readonly terms: Terms;
  readonly profiles: string;
  readonly recipe: Recipe;
  readonly merged: Merged;
  readonly before: Config | undefined;
  /** What its readers got before its profiles were an environment. */
  readonly formerly: () => Config | undefined;
  /** Its placeholders need not resolve just because they once did. */
  readonly isAccepted: boolean;
}

/** Sees to it that a broken config never replaces a good one. */
export class Keeper {
  readonly #published: Holdings & { readonly revision: number };
  readonly #draft: Holdings;
  readonly #memory: MemoryDraft;

  constructor(published: Holdings & { readonly revision: number }, draft: Holdings, memory: MemoryDraft) {
    this.#published = published;
    this.#draft = draft;
    this.#memory = memory;
  }

  /** The config to serve: the candidate, or else the last good version. */
  *decide(candidate: Candidate): Work<Config> {
    const { terms, profiles, recipe, merged, before, isAccepted } = candidate;
    const memory = this.#memory;
    const owner = { storage: terms.storage, document: terms.name, profiles };
    let frozen = memory.get('held', owner);
    const own = faultsOf(recipe, merged);
    const isSuspect = !before && !memory.isReplay && own.some(isError);
    const served = isSuspect ? candidate.formerly() : before;
    const good = served && !served.isBroken && !memory.isReplay ? served : undefined;
    const expected = isAccepted ? undefined : frozen ? new Set(frozen.found) : good?.base.found;
    const lost = expected?.size ? lostProblems(merged, (source) => expected.has(source)) : [];
    const faults = [...own, ...lost];

    if (!memory.isReplay) {
      if (!faults.some(isError)) frozen = undefined;
      else if (good && !frozen) frozen = this.#freeze(good);
      const left = isAccepted ? merged.sourcesOf('left') : undefined;
      if (frozen && left) frozen = { ...frozen, found: frozen.found.filter((source) => !left.has(source)) };
      memory.set('held', owner, frozen);
    }
    const config = frozen
      ? yield* this.#hold(candidate, frozen, faults)
      : yield* Config.of({ terms, profiles, isKept: true, recipe, base: merged, faults }, this.#draft);
    this.#noteUnveiled(before, config);
    return config;
  }

  /** For a config that is no longer kept. */
  forget(before: Config): void {
    this.#memory.set('held', before.address(''), undefined);
    this.#noteUnveiled(before, undefined);
  }

  #freeze({ base, recipe }: Config): Frozen {
    const rollouts = recipe.rollouts.flatMap(({ layers }) => layers);
    return freeze(base, rollouts, this.#published, this.#published.revision);
  }

  *#hold(candidate: Candidate, frozen: Frozen, faults: readonly Problem[]): Work<Config> {
    const { profiles, recipe, merged: today } = candidate;
    const { storage, name } = candidate.terms;
    const { layers, world } = thaw(frozen, storage, this.#draft);
    // What only a roll-out has hidden so far is about to be remembered, and other nodes will go by that.
    const served = this.#memory.isReplay ? undefined : candidate.before?.merged;
    const wasHidden = new Set(served && sensitiveKeys(served));
    const isHidden = (key: string): boolean =>
      today.veiled.has(key) ||
      wasHidden.has(key) ||
      isSensitiveSince(this.#draft, { storage, document: name, profiles, key }, frozen.revision, today);
    const keys = layers.flatMap(({ leaves }) => leaves.all.map(({ key }) => mergeKey(key)));
    const terms = {
      ...candidate.terms,
      isIncomplete: false,
      // It may be held because the storage has become strict, and is served whole all the same.
      isStrict: false,
      veiled: new Set([...frozen.sensitive, ...keys.filter(isHidden)]),
    };
    const base = yield* merge(layers, terms, world);
    // What has once been sensitive stays so for as long as these values are served.
    const sensitive = sensitiveKeys(base);
    if (sensitive.length > frozen.sensitive.length)
      this.#memory.set('held', { storage, document: name, profiles }, { ...frozen, sensitive });
    // A node that reads this back starts from these keys, and must hide the same under a roll-out.
    for (const key of sensitive) terms.veiled.add(key);
    const source = { terms, profiles, isKept: true, recipe, base, faults, heldWorld: world, candidate: today };
    return yield* Config.of(source, this.#draft);
  }

  #noteUnveiled(before: Config | undefined, after: Config | undefined): void {
    if (!before || this.#memory.isReplay) return;
    veil(this.#memory, before.address(''), unveiledKeys(before.merged, after?.merged), this.#published.revision);
  }
}
