import { DEFAULT } from '../../configs/layout.js';
import { MollyError } from '../../model/errors.js';
import { joinProfiles, quote, splitProfiles } from '../../model/path.js';
import { describeProblem, type Problem } from '../../model/problem.js';
import { type ConfigRequest, viewAll, viewConfig } from '../view/configs.js';
import type { View } from '../view/view.js';
import type { ViewedConfig } from '../view/viewed-config.js';

/** The config that answers a request. */
export interface Choice {
  readonly viewed: ViewedConfig | undefined;
  /** Some config of the application is held, so those of two requests may be made of different versions of a file. */
  readonly isHeld?: boolean;
  /** Why `default` is not given. `viewed` is then another config, and only tells which profiles go together. */
  readonly refusal?: string;
}

/** Spring Boot asks for `default` before it knows its profiles, and keeps what it gets under the next reply. */
export const isFirstFetch = (profiles: readonly string[]): boolean => joinProfiles(profiles) === DEFAULT;

export function unavailable(view: View, { config: { path } }: ViewedConfig, gaps: readonly Problem[]): MollyError {
  const [shown] = view.problems(gaps.map((gap) => ({ ...gap, config: path })));
  const why = shown ? ` ${describeProblem(shown)}` : '';
  return new MollyError('UNAVAILABLE', `${path} is broken, and has no last good version.${why}`);
}

/** Throws rather than give a config that is not whole. `mayLeave`: its placeholders are the client's to resolve. */
export function wholeConfig(view: View, request: ConfigRequest, mayLeave = false): ViewedConfig | undefined {
  const { storage } = request;
  if (!view.rights.read.reaches(storage) || !view.keep((catalog) => catalog.shelf(storage) !== undefined))
    throw new MollyError('NOT_FOUND', `There is no storage ${quote(storage)}.`);
  const viewed = viewConfig(view, request);
  const isLenient = mayLeave && !viewed?.config.isKept;
  const gaps = viewed?.config.gaps.filter(({ code }) => !isLenient || code !== 'PLACEHOLDER_LEFT') ?? [];
  if (viewed && gaps.length > 0) throw unavailable(view, viewed, gaps);
  return viewed;
}

/** A client that has learned its groups asks for `prod,pg`. That is the environment `prod`, with all its guards. */
function asEnvironment(view: View, request: ConfigRequest): ConfigRequest {
  const { storage, documents } = request;
  const [name = '', ...others] = documents;
  const profiles = joinProfiles(request.profiles);
  if (others.length > 0 || view.keep((catalog) => catalog.configs.isKept(storage, name, profiles))) return request;
  const { configs } = view.catalog;
  const grouped = configs.of(storage, name).filter((config) => config.recipe.profiles.join() !== config.profiles);
  if (grouped.length === 0) return request;
  const expanded = configs.recipe(storage, documents, profiles)?.profiles.join();
  const kept = grouped.find(({ recipe }) => recipe.profiles.join() === expanded);
  const { read } = view.rights;
  const isNamed = read.hasConfig({ storage, document: name, profiles, key: '' }, false);
  if (!kept || (isNamed && !read.hasConfig(kept.address(''), true))) return request;
  return { ...request, profiles: splitProfiles(kept.profiles) };
}

/** For property sources. What is wrong with `default` must not stop a client that is on its way to other profiles. */
export function chooseSources(view: View, request: ConfigRequest, isBoot: boolean): Choice {
  if (!isFirstFetch(request.profiles)) return { viewed: wholeConfig(view, asEnvironment(view, request)) };
  const { storage, documents } = request;
  const kept = documents.flatMap((name) => view.catalog.configs.of(storage, name));
  try {
    const viewed = wholeConfig(view, request, true);
    const held = kept.filter(({ stale }) => stale);
    return { viewed, isHeld: viewed?.config.stale || viewAll(view, held).length > 0 };
  } catch (error) {
    if (!(error instanceof MollyError && ['FORBIDDEN', 'UNAVAILABLE', 'NOT_FOUND'].includes(error.code))) throw error;
    const viewed = viewAll(view, kept).find(({ config, isResolved }) => config.profiles !== DEFAULT && isResolved);
    const isForOthers =
      error.code === 'FORBIDDEN' && documents.every((name) => view.rights.read.namesConfigOf(storage, name));
    if (!isForOthers && !(isBoot && viewed)) throw error;
    return { viewed: isBoot ? viewed : undefined, refusal: error.message };
  }
}
