import { errorAt } from '../documents/binding.js';
import { stemOf } from '../documents/naming.js';
import type { Schema } from '../documents/schema.js';
import { baseName } from '../model/file-name.js';
import { quote } from '../model/path.js';
import type { Problem } from '../model/problem.js';
import { directivesOf, expandProfiles, type Import, importedFiles } from './directives.js';
import { type Layer, type Layers, rolloutLayer } from './layers.js';
import { type Layout, lastOf, SHARED } from './layout.js';
import { isActive } from './profiles.js';
import type { Rollout } from './rollout.js';

const MOST_FILES = 1000;
const MOST_PROFILES = 200;

/** All that goes into one config, and nothing yet merged. */
export interface Recipe {
  /** Weakest first. One that is `onPlatform` is only for Spring's sources. */
  readonly layers: readonly Layer[];
  /** Those asked for, with those that they group or include. */
  readonly profiles: readonly string[];
  /** Those that some instance might get, in order. */
  readonly rollouts: readonly { readonly rollout: Rollout; readonly layers: readonly Layer[] }[];
  readonly schema: Schema | undefined;
  readonly isStrict: boolean;
  /** Every file that was taken, or would be if it had ever been good. */
  readonly files: readonly string[];
  /** Layers that should be there and are not. */
  readonly problems: readonly Problem[];
}

/** One walk over the files of a config, following their imports. */
class Walk {
  readonly layers: Layer[] = [];
  readonly files = new Set<string>();
  readonly problems: Problem[] = [];
  readonly #source: Layers;
  readonly #layout: Layout;
  /** Undefined while they are being found, when only what has no condition counts. */
  readonly #profiles: readonly string[] | undefined;
  readonly #open: string[] = [];

  constructor(source: Layers, layout: Layout, profiles: readonly string[] | undefined) {
    this.#source = source;
    this.#layout = layout;
    this.#profiles = profiles;
  }

  takeName(name: string): void {
    for (const file of this.#source.filesOf(name)) if (!this.#layout.isRollout(file)) this.#takeFile(file);
    this.layers.push(...this.#source.ofPart(name));
  }

  activeIn(layers: readonly Layer[]): Layer[] {
    const profiles = this.#profiles;
    return layers.filter(({ condition }) => condition === undefined || (profiles && isActive(condition, profiles)));
  }

  #takeFile(file: string): void {
    if (this.files.has(file)) return;
    this.files.add(file);
    const layers = this.#source.ofFile(file);
    if (!layers) {
      const message = 'This layer has never been valid. Mend it, or delete it.';
      const place = { storage: this.#source.storage, file, document: baseName(file), line: 1, column: 1 };
      this.problems.push({ severity: 'ERROR', code: 'BROKEN_LAYER', message, ...place });
    }
    this.#open.push(file);
    for (const layer of this.activeIn(layers ?? [])) {
      this.layers.push(layer);
      for (const one of layer.onPlatform ? [] : directivesOf(layer.leaves.all).imports) this.#import(one, layer);
    }
    this.#open.pop();
  }

  #import(one: Import, { document, prefix }: Layer): void {
    const report = (why: string, isError: boolean): void => {
      const { storage, file, name } = document;
      const finding = errorAt(one.leaf, 'BAD_IMPORT', `imports ${quote(one.location)}, ${why}.`);
      const severity = isError ? 'ERROR' : 'WARNING';
      this.problems.push({ ...finding, severity, storage, file, document: name, key: prefix + one.leaf.key });
    };
    const places = importedFiles(one, document.file);
    const files = places.map((place) => filesAt(this.#source, place)).find((found) => found.length > 0) ?? [];
    if (places.length === 0) report('which is outside the storage. Move it in', !one.isOptional);
    else if (files.length === 0 && !one.isOptional) report('which is missing. Add it, or write optional: first', true);
    else if (files.some((file) => this.#open.includes(file))) report('which leads back here. It counts once', false);
    else if (this.files.size >= MOST_FILES) report(`but a config takes at most ${MOST_FILES} files`, true);
    else {
      for (const file of files) if (!this.#layout.isRollout(file)) this.#takeFile(file);
      for (const profile of this.#profiles ?? []) for (const file of files) this.takeName(`${stemOf(file)}-${profile}`);
    }
  }
}

function filesAt(source: Layers, place: string): readonly string[] {
  if (place.endsWith('.*')) return source.filesOf(baseName(place));
  return source.shelf.naming.filesOf(stemOf(place)).filter((file) => file === place);
}

/** The layers of one or more applications, for a list of profiles. Undefined when no file would be one. */
export function recipeOf(
  source: Layers,
  layout: Layout,
  names: readonly string[],
  given: readonly string[],
): Recipe | undefined {
  const inFolders = names.flatMap((name) => [`${name}/${SHARED}`, `${name}/${lastOf(name)}`]);
  const bases = [SHARED, ...names, ...inFolders];
  const plain = new Walk(source, layout, undefined);
  for (const base of bases) plain.takeName(base);
  const directives = plain.layers.flatMap(({ leaves, onPlatform }) => (onPlatform ? [] : [directivesOf(leaves.all)]));
  const profiles = expandProfiles(given, directives).slice(0, MOST_PROFILES);

  const walk = new Walk(source, layout, profiles);
  for (const base of bases) walk.takeName(base);
  for (const profile of profiles) for (const base of bases) walk.takeName(`${base}-${profile}`);
  if (walk.files.size + walk.layers.length === 0) return undefined;

  const owners = names.map((name) => source.spelling(name));
  const rollouts = layout.rollouts
    .filter(({ application }) => application === undefined || owners.includes(application))
    .filter(({ condition }) => condition(profiles, undefined) !== false)
    .map((rollout) => {
      const layers = walk.activeIn(source.ofFile(rollout.file) ?? []).filter(({ onPlatform }) => !onPlatform);
      return { rollout, layers: layers.map(rolloutLayer) };
    });
  return {
    layers: walk.layers,
    profiles,
    rollouts,
    schema: owners.length === 1 ? schemaOf(source, owners[0] ?? '') : undefined,
    isStrict: source.shelf.options.strict ?? false,
    files: [...walk.files, ...rollouts.map(({ rollout }) => rollout.file)],
    problems: walk.problems,
  };
}

function schemaOf({ holdings, shelf, storage }: Layers, name: string): Schema | undefined {
  const { schemas } = shelf.naming;
  const file = schemas.get(name) ?? schemas.get(`${name}/${lastOf(name)}`) ?? schemas.get(`${name}/${SHARED}`);
  const reading = file === undefined || name === SHARED ? undefined : holdings.file(storage, file)?.reading;
  return file && reading ? { file, reading } : undefined;
}

const sameItems = <T>(a: readonly T[], b: readonly T[]): boolean =>
  a.length === b.length && a.every((item, i) => item === b[i]);

/** Whether two recipes merge to the same thing, roll-outs aside. A layer is new whenever anything that it reads is. */
export function sameLayers(a: Recipe, b: Recipe): boolean {
  return sameItems(a.layers, b.layers) && a.schema?.reading === b.schema?.reading && a.isStrict === b.isStrict;
}

export function sameRecipe(a: Recipe, b: Recipe): boolean {
  return (
    sameLayers(a, b) &&
    sameItems(a.profiles, b.profiles) &&
    sameItems(a.files, b.files) &&
    a.rollouts.every(({ layers }, i) => sameItems(layers, b.rollouts[i]?.layers ?? [])) &&
    (a.problems.length + b.problems.length === 0 || JSON.stringify(a.problems) === JSON.stringify(b.problems))
  );
}
