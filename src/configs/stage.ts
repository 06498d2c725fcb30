import type { Document } from '../documents/document.js';
import { stemOf } from '../documents/naming.js';
import type { Overlay } from '../documents/shelving.js';
import type { DocumentStage, Layering, Published } from '../documents/stage.js';
import { splitProfiles } from '../model/path.js';
import type { Work } from '../tools/slices.js';
import type { Config } from './config.js';
import { type Configs, termsOf } from './configs.js';
import { Keeper } from './keeper.js';
import { Layers } from './layers.js';
import { DEFAULT, isShared, Layout } from './layout.js';
import type { Merged } from './merged.js';
import { merge } from './merging.js';
import { type Recipe, recipeOf, sameLayers, sameRecipe } from './recipe.js';

export interface ConfigReplacement {
  readonly before: Config | undefined;
  readonly after: Config | undefined;
}

const NONE: readonly never[] = [];

/** The configs as they would be over a draft's documents. Only those whose layers have changed are made again. */
export class ConfigStage implements Layering {
  /** Of each storage whose files change. Undefined for a removal. */
  readonly layouts = new Map<string, Layout | undefined>();
  readonly replacements: ConfigReplacement[] = [];
  /** By storage, the applications whose configs change. */
  readonly #applications = new Map<string, Map<string, readonly Config[]>>();
  readonly #published: Published;
  readonly #configs: Configs;
  readonly #documents: DocumentStage;
  readonly #keeper: Keeper;

  constructor(published: Published, configs: Configs, documents: DocumentStage) {
    this.#published = published;
    this.#configs = configs;
    this.#documents = documents;
    this.#keeper = new Keeper(published, documents, documents.memory);
  }

  layout(storage: string): Layout | undefined {
    return this.layouts.has(storage) ? this.layouts.get(storage) : this.#configs.layout(storage);
  }

  /** Call it once the documents are shelved, and before they are resolved. */
  *layOut(): Work<void> {
    for (const [storage, { shelf, reread }] of this.#documents.overlays) {
      const layout = this.#configs.layout(storage);
      const isRenamed = shelf?.naming !== this.#published.shelf(storage)?.naming;
      const earlier = layout && reread && { layout, changed: reread, isRenamed };
      this.layouts.set(storage, shelf && (yield* Layout.of(new Layers(this.#documents, shelf), earlier)));
    }
  }

  hasDefaultEnvironment(storage: string): boolean {
    return this.layout(storage)?.environments.includes(DEFAULT) ?? true;
  }

  supplies(document: Document, key: string): boolean {
    const [shelf, layout] = [this.#documents.shelf(document.storage), this.layout(document.storage)];
    if (!shelf || !layout) return false;
    const layers = new Layers(this.#documents, shelf);
    const names = layout.namesNear(layers, document.file) ?? layout.everyName(layers);
    let isHeld = false;
    for (const name of new Set(names)) {
      for (const environment of layout.isApplication(layers, name) ? layout.environments : NONE) {
        const found = recipeOf(layers, layout, [name], splitProfiles(environment))?.layers ?? NONE;
        if (!found.some((layer) => layer.document === document)) continue;
        if (!found.some(({ leaves, onPlatform }) => !onPlatform && leaves.at(key))) return false;
        isHeld = true;
      }
    }
    return isHeld;
  }

  /** Call it once the documents are resolved. */
  *build(accepted: string | undefined): Work<void> {
    const unsettled = this.#unsettled(accepted);
    for (const storage of new Set([...this.#documents.overlays.keys(), ...unsettled.keys()])) {
      const [shelf, layout] = [this.#documents.shelf(storage), this.layout(storage)];
      const known = this.#configs.racks.get(storage)?.applications ?? new Map<string, readonly Config[]>();
      if (!shelf || !layout) {
        for (const configs of known.values()) for (const before of configs) this.#drop(before);
        continue;
      }
      const layers = new Layers(this.#documents, shelf);
      const forced = unsettled.get(storage);
      const touched = this.#touchedNames(layers, layout);
      const names = new Set(touched ?? known.keys());
      for (const name of touched ? NONE : layout.everyName(layers)) {
        names.add(name);
        yield;
      }
      for (const name of forced?.keys() ?? NONE) names.add(name);
      const changed = new Map<string, readonly Config[]>();
      this.#applications.set(storage, changed);
      for (const name of names) {
        const earlier = known.get(name) ?? NONE;
        const turn = { layers, layout, name, unsettled: forced?.get(name), isAccepted: accepted === storage };
        const configs = yield* this.#application(turn, earlier);
        for (const before of earlier)
          if (!configs.some(({ profiles }) => profiles === before.profiles)) this.#drop(before);
        if (configs.length !== earlier.length || configs.some((config, i) => config !== earlier[i]))
          changed.set(name, configs);
        yield;
      }
    }
  }

  publish(): void {
    const { racks } = this.#configs;
    for (const [storage, layout] of this.layouts) {
      if (layout) racks.set(storage, { applications: new Map(), spellings: new Map(), ...racks.get(storage), layout });
      else racks.delete(storage);
    }
    for (const [storage, changed] of this.#applications) {
      const rack = racks.get(storage);
      for (const [name, configs] of changed) {
        const folded = name.toLowerCase();
        if (configs.length > 0) rack?.applications.set(name, configs);
        else rack?.applications.delete(name);
        if (folded !== name) rack?.spellings.set(folded, (rack.spellings.get(folded) ?? new Set<string>()).add(name));
      }
    }
  }

  /** Undefined when any application may be touched. */
  #touchedNames(layers: Layers, layout: Layout): string[] | undefined {
    const { storage } = layers;
    const overlay: Overlay | undefined = this.#documents.overlays.get(storage);
    const [shelf, earlier] = [this.#published.shelf(storage), this.#configs.layout(storage)];
    if (!overlay) return [];
    if (!shelf || !earlier?.agreesWith(layout) || !overlay.reread) return undefined;
    const formerly = new Layers(this.#published, shelf);
    const isRenamed = shelf.naming !== layers.shelf.naming;
    const files = [...overlay.documents.values()].flatMap(({ before, after }) => (after ?? before)?.file ?? NONE);
    const spellings = this.#configs.racks.get(storage)?.spellings;
    const names = new Set<string>();
    for (const file of new Set([...overlay.reread, ...files])) {
      const [now, before] = [layout.namesNear(layers, file), earlier.namesNear(formerly, file)];
      if (!now || !before) return undefined;
      for (const name of [...now, ...before]) {
        const folded = name.toLowerCase();
        for (const spelling of [name, folded, ...(spellings?.get(folded) ?? NONE)]) names.add(spelling);
      }
    }
    const mayShift = isRenamed || layout !== earlier;
    return [...names, ...(mayShift ? [...names].flatMap((name) => layout.namesUnder(layers, name)) : NONE)];
  }

  /** By storage and application, the held configs to look at again, though their layers may be the same. */
  #unsettled(accepted: string | undefined): Map<string, Map<string, string[]>> {
    const { memory, overlays } = this.#documents;
    const isTouched = (storage: string, name: string): boolean =>
      overlays.has(storage) && (!overlays.get(storage)?.reread || overlays.get(storage)?.documents.has(name) === true);
    const held = memory.published.owners('held').filter((owner) => {
      const frozen = memory.published.get('held', owner);
      return (
        owner.storage === accepted ||
        frozen?.layers.some(({ name }) => isTouched(owner.storage, name)) ||
        frozen?.outside.some(({ storage, name }) => isTouched(storage, name))
      );
    });
    const names = new Map<string, Map<string, string[]>>();
    for (const { storage, document, profiles = DEFAULT } of [...held, ...memory.changed.owners('held')]) {
      const applications = names.get(storage) ?? new Map<string, string[]>();
      names.set(storage, applications.set(document, [...(applications.get(document) ?? NONE), profiles]));
    }
    return names;
  }

  *#application(turn: Turn, earlier: readonly Config[]): Work<Config[]> {
    const { layers, layout, name, unsettled, isAccepted } = turn;
    const environments = layout.isApplication(layers, name) ? layout.environments : NONE;
    const former = formerEnvironments(turn, environments, earlier);
    const configs: Config[] = [];
    /** Environments with the same layers share one merge. */
    const merges: { recipe: Recipe; merged: Merged }[] = [];
    for (const profiles of [...environments, ...former]) {
      const before = earlier.find((config) => config.profiles === profiles);
      const recipe = recipeOf(layers, layout, [name], splitProfiles(profiles));
      if (!recipe || (environments.length === 0 && recipe.files.every((file) => isShared(stemOf(file))))) continue;
      if (before && !unsettled && sameRecipe(before.recipe, recipe)) {
        if (before.stale || !former.includes(profiles)) configs.push(before);
        continue;
      }
      const terms = termsOf(layers, name, recipe);
      if (before && !before.isBroken) merges.push({ recipe: before.recipe, merged: before.base });
      const merged =
        merges.find((other) => !terms.isIncomplete && sameLayers(other.recipe, recipe))?.merged ??
        (yield* merge(recipe.layers, terms, this.#documents));
      if (!terms.isIncomplete) merges.push({ recipe, merged });
      const formerly = (): Config | undefined =>
        earlier.length > 0 ? this.#configs.find(layers.storage, [name], profiles) : undefined;
      const after = yield* this.#keeper.decide({ terms, profiles, recipe, merged, before, formerly, isAccepted });
      if (!after.stale && former.includes(profiles)) continue;
      configs.push(after);
      this.replacements.push({ before, after });
    }
    return configs;
  }

  #drop(before: Config): void {
    this.#keeper.forget(before);
    this.replacements.push({ before, after: undefined });
  }
}

interface Turn {
  readonly layers: Layers;
  readonly layout: Layout;
  readonly name: string;
  /** The profiles of its held configs, if those must be looked at again. */
  readonly unsettled: readonly string[] | undefined;
  readonly isAccepted: boolean;
}

/**
 * An inferred environment or an application can go with a file, while its config can still be read. One that this
 * breaks is kept for as long as it is held.
 */
function formerEnvironments(turn: Turn, present: readonly string[], earlier: readonly Config[]): readonly string[] {
  const { layers, layout, unsettled, isAccepted } = turn;
  if (isAccepted || (earlier.length === 0 && !unsettled)) return NONE;
  const isWithdrawn = (profiles: string): boolean =>
    Boolean(layers.shelf.options.environments?.length) && !layout.environments.includes(profiles);
  const known = new Set([...earlier.map(({ profiles }) => profiles), ...(unsettled ?? NONE)]);
  return [...known].filter((profiles) => !present.includes(profiles) && !isWithdrawn(profiles)).sort();
}
