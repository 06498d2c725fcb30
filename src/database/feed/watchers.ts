import type { Catalog } from '../../catalog/catalog.js';
import type { Draft } from '../../catalog/draft.js';

type Listener = () => void;

/** All who follow one config. `topics` are what must change for it to. */
interface Group {
  readonly storage: string;
  readonly document: string;
  readonly profiles: string;
  readonly listeners: Set<Listener>;
  topics: readonly string[];
}

const ofFile = (storage: string, file: string): string => `${storage}/${file}`;
const ofApplication = (storage: string, name: string): string => `${storage}\0${name.toLowerCase()}`;

/** Wakes those who follow a config, kept or not, when it may have changed, and costs the others nothing. */
export class Watchers {
  /** Told of every change to what is served. */
  readonly ofEverything = new Set<Listener>();
  readonly #catalog: Catalog;
  readonly #groups = new Map<string, Group>();
  readonly #byTopic = new Map<string, Set<Group>>();

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  /** Answers how to stop. */
  watch(storage: string, document: string, profiles: string, listener: Listener): () => void {
    const id = JSON.stringify([storage, document, profiles]);
    const group = this.#groups.get(id) ?? { storage, document, profiles, listeners: new Set(), topics: [] };
    if (group.listeners.size === 0) this.#index(group, this.#topicsOf(group));
    this.#groups.set(id, group);
    group.listeners.add(listener);
    return () => {
      if (!group.listeners.delete(listener) || group.listeners.size > 0) return;
      this.#index(group, []);
      this.#groups.delete(id);
    };
  }

  /** Call it before a draft is published, and what it answers just after. */
  prepare(draft: Draft): () => void {
    const woken = new Set<Group>();
    for (const topic of this.#groups.size > 0 ? this.#touchedBy(draft) : [])
      for (const group of this.#byTopic.get(topic) ?? []) woken.add(group);
    return () => {
      for (const group of woken) {
        this.#index(group, this.#topicsOf(group));
        for (const listener of group.listeners) listener();
      }
      for (const listener of this.ofEverything) listener();
    };
  }

  *#touchedBy({ overlays, configs }: Draft): Generator<string> {
    for (const [storage, { shelf, files, documents }] of overlays) {
      const earlier = this.#catalog.shelf(storage);
      const isSame =
        shelf?.naming === earlier?.naming &&
        shelf?.options === earlier?.options &&
        (shelf?.state === earlier?.state || JSON.stringify(shelf?.state) === JSON.stringify(earlier?.state));
      const [was, is] = [this.#catalog.configs.layout(storage), configs.layout(storage)];
      // A roll-out whose condition changes may come to concern configs that did not know of it.
      if (!isSame || was !== is) yield storage;
      for (const file of files.keys()) yield ofFile(storage, file);
      for (const { after } of documents.values()) if (after) yield ofFile(storage, after.file);
    }
    for (const { before, after } of configs.replacements) {
      const config = after ?? before;
      if (config) yield ofApplication(config.storage, config.name);
    }
  }

  #topicsOf({ storage, document, profiles }: Group): string[] {
    const { configs } = this.#catalog;
    const recipe = configs.kept(storage, document, profiles)?.recipe ?? configs.recipe(storage, [document], profiles);
    const layers = recipe?.layers.map((layer) => layer.document.file) ?? [];
    const files = [...(recipe?.files ?? []), ...layers, ...(recipe?.schema ? [recipe.schema.file] : [])];
    return [storage, ofApplication(storage, document), ...new Set(files.map((file) => ofFile(storage, file)))];
  }

  #index(group: Group, topics: readonly string[]): void {
    if (topics.length === group.topics.length && topics.every((topic, i) => topic === group.topics[i])) return;
    for (const topic of group.topics) {
      const groups = this.#byTopic.get(topic);
      if (groups?.delete(group) && groups.size === 0) this.#byTopic.delete(topic);
    }
    for (const topic of topics) this.#byTopic.set(topic, (this.#byTopic.get(topic) ?? new Set<Group>()).add(group));
    group.topics = topics;
  }
}
