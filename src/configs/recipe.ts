import type { Schema } from '../documents/schema.js';
import type { Problem } from '../model/problem.js';
import { directivesOf, expandProfiles } from './directives.js';
import { type Layer, type Layers, rolloutLayer } from './layers.js';
import { type Layout, lastOf, SHARED } from './layout.js';
import type { Rollout } from './rollout.js';
import { Walk } from './walk.js';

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
  /** The files that every list of profiles takes. */
  readonly plainFiles: readonly string[];
  /** Layers that should be there and are not. */
  readonly problems: readonly Problem[];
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
  const walk = new Walk(source, layout, bases);
  const plainFiles = [...walk.files];
  const directives = walk.layers.flatMap(({ leaves, onPlatform }) => (onPlatform ? [] : [directivesOf(leaves.all)]));
  const profiles = expandProfiles(given, directives).slice(0, MOST_PROFILES);
  walk.activate(profiles);
  const { layers, files, problems } = walk;
  if (files.size + layers.length === 0) return undefined;

  const owners = names.map((name) => source.spelling(name));
  const rollouts = layout.rollouts
    .filter(({ application }) => application === undefined || owners.includes(application))
    .filter(({ condition }) => condition(profiles, undefined) !== false)
    .map((rollout) => {
      const own = (source.ofFile(rollout.file) ?? []).filter((layer) => walk.counts(layer) && !layer.onPlatform);
      return { rollout, layers: own.map(rolloutLayer) };
    });
  return {
    layers,
    profiles,
    rollouts,
    schema: owners.length === 1 ? schemaOf(source, owners[0] ?? '') : undefined,
    isStrict: source.shelf.options.strict ?? false,
    files: [...files, ...rollouts.map(({ rollout }) => rollout.file)],
    plainFiles,
    problems,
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
    sameItems(a.plainFiles, b.plainFiles) &&
    a.rollouts.every(({ layers }, i) => sameItems(layers, b.rollouts[i]?.layers ?? [])) &&
    (a.problems.length + b.problems.length === 0 || JSON.stringify(a.problems) === JSON.stringify(b.problems))
  );
}
