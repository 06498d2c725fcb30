import type { Catalog } from '../../catalog/catalog.js';
import { fileProblems, isStale } from '../../catalog/problems.js';
import type { Config, Variant } from '../../configs/config.js';
import { type Layer, Layers } from '../../configs/layers.js';
import { DEFAULT, SHARED } from '../../configs/layout.js';
import { type Instance, isSwitchKey, type Rollout } from '../../configs/rollout.js';
import { stemOf } from '../../documents/naming.js';
import { MollyError } from '../../model/errors.js';
import { nearest } from '../../model/nearest.js';
import { documentPath, joinProfiles, quote, splitProfiles } from '../../model/path.js';
import type { Problem } from '../../model/problem.js';
import { HIDDEN } from '../../model/value.js';
import type { View } from './view.js';
import { ViewedConfig } from './viewed-config.js';

const MOST_NAMES = 100;
/** Merging a leaf costs about as much as looking at this many. */
const LOOKS_A_LEAF = 4;

export interface ConfigRequest {
  readonly storage: string;
  readonly documents: readonly string[];
  readonly profiles: readonly string[];
  readonly instance?: Instance | undefined;
}

const viewed = new WeakMap<Variant, WeakMap<object, ViewedConfig>>();
/** Tokens that may read a whole storage see its configs alike, but for secrets. */
const [WITH_SECRETS, WITHOUT_SECRETS] = [{}, {}];

/** Throws FORBIDDEN rather than give a value that differs from the true config's. */
function viewKept(view: View, config: Config, instance: Instance = {}): ViewedConfig | undefined {
  const { rights } = view;
  const variant = config.recipe.rollouts.length > 0 ? keptVariant(view, config, instance) : config.variant;
  const byRights = viewed.get(variant) ?? new WeakMap<object, ViewedConfig>();
  const id = rights.read.hasWholeStorage(config.storage) ? (rights.secrets ? WITH_SECRETS : WITHOUT_SECRETS) : rights;
  let found = byRights.get(id);
  if (!found) {
    if (id === rights && !view.budget.look(config.leaves.all.length)) throw view.budget.refusal();
    found = new ViewedConfig(config, variant, rights);
    viewed.set(variant, byRights.set(id, found));
  }
  return found.shows ? found : undefined;
}

/** A variant is as lasting as its config, which the view has noted. */
const keptVariant = (view: View, config: Config, instance: Instance): Variant =>
  config.variantFor(
    instance,
    view.keep((catalog) => catalog),
  );

/** Any config. Undefined when none of its layers exists, or shows to the token. */
export function viewConfig(view: View, request: ConfigRequest): ViewedConfig | undefined {
  const { storage, documents, instance } = request;
  const { read } = view.rights;
  const profiles = joinProfiles(request.profiles);
  if (documents.length > MOST_NAMES || splitProfiles(profiles).length > MOST_NAMES) {
    const message = `A config takes at most ${MOST_NAMES} profiles and ${MOST_NAMES} documents.`;
    throw new MollyError('LIMIT_EXCEEDED', message);
  }
  if (!read.reaches(storage)) return undefined;
  let isFirst = true;
  const afford = (leaves: number): void => {
    if (isFirst && !view.budget.look(leaves * LOOKS_A_LEAF)) throw view.budget.refusal();
  };
  const config = view.keep((catalog) => catalog.configs.find(storage, documents, profiles, afford));
  isFirst = false;
  const found = config && viewKept(view, config, instance);
  if (!found && documents.some((name) => read.namesConfigOf(storage, name))) {
    const path = config?.path ?? documentPath(storage, documents.join(','), profiles);
    const isAllowed = !config && read.hasConfig({ storage, document: documents.join(','), profiles, key: '' }, true);
    if (!isAllowed) throw new MollyError('FORBIDDEN', `This token may not read ${path}. Add that to what it may read.`);
  }
  if (!config?.isKept && view.catalog.shelf(storage)?.options.strict) {
    const [misspelt] = misspellings(view, storage, documents, profiles, found?.config);
    if (misspelt) throw new MollyError('NOT_FOUND', misspelt);
  }
  const overLimit = found?.config.gaps.find(({ code, key }) => code === 'LIMIT_EXCEEDED' && key === undefined);
  if (overLimit) throw new MollyError('LIMIT_EXCEEDED', overLimit.message);
  return found;
}

/** The kept configs among these that the token gets. */
export function viewAll(view: View, configs: readonly Config[]): ViewedConfig[] {
  if (!view.budget.look(configs.length * LOOKS_A_LEAF)) return [];
  return configs.flatMap((config) => {
    try {
      const found = viewKept(view, config);
      // Sharing a layer with it does not make an application the token's business.
      return found && (found.hasPath || showsApplication(view, config)) ? [found] : [];
    } catch (error) {
      if (error instanceof MollyError && error.code === 'FORBIDDEN') return [];
      throw error;
    }
  });
}

/** A condition is as hidden as its key, in whichever part of the file that stands. */
export function viewRollouts(view: View, storage: string): Rollout[] {
  const { catalog, rights } = view;
  const shelf = catalog.shelf(storage);
  if (!shelf) return [];
  const layers = new Layers(catalog, shelf);
  return (catalog.configs.layout(storage)?.rollouts ?? []).flatMap((rollout) => {
    if (!view.mayRead({ storage, document: rollout.name, key: '' })) return [];
    const hides = ({ document, leaves, prefix }: Layer): boolean =>
      leaves.all
        .filter((leaf) => leaf.text === rollout.when && isSwitchKey(leaf))
        .some(
          (leaf) =>
            !view.mayRead(document.address(prefix + leaf.key)) || (!rights.secrets && document.isSensitive(leaf)),
        );
    return [layers.ofFile(rollout.file)?.some(hides) ? { ...rollout, when: HIDDEN.text } : rollout];
  });
}

export function showsApplication(
  { rights: { read } }: View,
  { storage, name }: Pick<Config, 'storage' | 'name'>,
): boolean {
  return read.reaches(storage, name) || read.namesConfigOf(storage, name);
}

/** What was asked for and matches nothing, with the nearest names. */
function misspellings(
  view: View,
  storage: string,
  documents: readonly string[],
  profiles: string,
  config: Config | undefined,
): string[] {
  const { configs } = view.catalog;
  const layout = configs.layout(storage);
  const stems = config?.recipe.files.map((file) => stemOf(file).toLowerCase()) ?? [];
  const isOwn = (name: string, stem: string): boolean =>
    /^(?:$|[-/])/.test(stem.slice(name.length)) && stem.startsWith(name);
  const isDocument = (name: string): boolean =>
    name === SHARED ||
    stems.some((stem) => isOwn(name.toLowerCase(), stem)) ||
    (config !== undefined &&
      (configs.of(storage, name).length > 0 || view.catalog.document(storage, name) !== undefined));
  const isProfile = (name: string): boolean =>
    name === DEFAULT || layout?.names(name) || stems.some((stem) => stem.endsWith(`-${name.toLowerCase()}`));
  const advice = (names: string[]): string =>
    names.length > 0 ? ` Did you mean ${names.map(quote).join(' or ')}?` : '';
  const applications = (): string[] =>
    configs.applications(storage).filter((name) => showsApplication(view, { storage, name }));
  return [
    ...documents
      .filter((name) => !isDocument(name))
      .map((name) => `The storage ${storage} has no document ${quote(name)}.${advice(nearest(name, applications()))}`),
    ...splitProfiles(profiles)
      .filter((name) => !isProfile(name))
      .map(
        (name) =>
          `Nothing in ${storage} is for the profile ${quote(name)}.${advice(nearest(name, layout?.profiles ?? []))}`,
      ),
  ];
}

const hasStaleLayer = (catalog: Catalog, { storage, recipe }: Config): boolean => {
  const shelf = catalog.shelf(storage);
  return (
    shelf !== undefined && recipe.files.some((file) => isStale(shelf, file) && catalog.file(storage, file)?.reading)
  );
};

/** It is held, or it is good and one of its layers is a file's last good version. */
export function isConfigStale(view: View, { config }: ViewedConfig): boolean {
  return config.stale || (!config.isBroken && view.keep((catalog) => hasStaleLayer(catalog, config)));
}

export function configProblems(view: View, { config, variant }: ViewedConfig): Problem[] {
  const { storage, name, profiles, recipe, path } = config;
  const problems = config.problems(variant);
  const hasBrokenFile = (catalog: Catalog): boolean =>
    recipe.files.some((file) => catalog.file(storage, file)?.errors.length);
  const shelf = view.keep(hasBrokenFile) ? view.catalog.shelf(storage) : undefined;
  for (const file of recipe.files) {
    const errors = shelf?.files.get(file)?.errors.length ?? 0;
    if (shelf && errors > 0) problems.push(...fileProblems(shelf, file).slice(0, errors));
  }
  const warn = (code: string, message: string): Problem => ({
    severity: 'WARNING',
    code,
    message,
    storage,
    config: path,
  });
  const misspelt = config.isKept ? [] : misspellings(view, storage, name.split(','), profiles, config);
  const warnings = misspelt.map((message) => warn('NOT_FOUND', message));
  const declared = config.isKept ? undefined : view.catalog.shelf(storage)?.options.environments;
  if (misspelt.length === 0 && declared?.length && !declared.includes(profiles)) {
    const message = `${quote(profiles)} is none of the environments of ${storage} (${declared.map(quote).join(', ')}), so this config has no last good version.`;
    warnings.push(warn('NOT_KEPT', message));
  }
  return [...view.problems(problems), ...warnings];
}
