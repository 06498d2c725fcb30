import { directivesOf } from '../../configs/directives.js';
import type { Layer } from '../../configs/layers.js';
import { DEFAULT } from '../../configs/layout.js';
import type { Merged, Placed } from '../../configs/merged.js';
import { isActive } from '../../configs/profiles.js';
import { printJson } from '../../formats/json/print.js';
import { listOf, mergeKey } from '../../formats/merge.js';
import { isConditionKey, isPlatformKey } from '../../formats/sections.js';
import type { Leaf } from '../../model/leaf.js';
import { documentPath } from '../../model/path.js';
import { stringValue, type Value } from '../../model/value.js';
import type { View } from '../view/view.js';
import type { ViewedConfig } from '../view/viewed-config.js';
import { flatten, spelt } from './spring-bodies.js';
import { type Choice, isFirstFetch, unavailable } from './spring-choice.js';
import { protectText } from './spring-text.js';

export interface Fetch {
  readonly profiles: readonly string[];
  /** It asks for version 2 of the protocol, which has origins. */
  readonly isBoot: boolean;
}

interface Member {
  readonly key: string;
  readonly value: Value;
  readonly origin: string;
}

interface Source {
  readonly name: string;
  readonly members: readonly Member[];
  /** The client drops the source unless this holds for its profiles. */
  readonly guard?: string | undefined;
}

const ON_PROFILE = 'spring.config.activate.on-profile';
/** Boot throws on these in a source that has a guard, and on all but `group` in any reply but the first. */
const CHOOSES_PROFILES = /^spring\.profiles\.(?:active|default|include|group)(?:$|[.[])/;
const choosesProfiles = ({ key }: Member): boolean => CHOOSES_PROFILES.test(key);
const isGroup = ({ key }: Member): boolean => key.startsWith('spring.profiles.group');

/** Spring takes a list from one source, so a list goes whole to the strongest layer that has an item of it. */
function winnersByLayer({ leaves }: ViewedConfig, merged: Merged): Map<Layer | undefined, Leaf[]> {
  const ranks = new Map(merged.layers.map((layer, rank) => [layer, rank]));
  const placed = leaves.map((leaf) => {
    const layer = merged.originOf(leaf)?.layer;
    return { leaf, list: listOf(leaf), rank: (layer && ranks.get(layer)) ?? -1 };
  });
  const ofLists = new Map<string | undefined, number>();
  for (const { list, rank } of placed) if (list) ofLists.set(list, Math.max(rank, ofLists.get(list) ?? rank));
  const winners = new Map<Layer | undefined, Leaf[]>();
  for (const { leaf, list, rank } of placed) {
    const layer = merged.layers[ofLists.get(list) ?? rank];
    if (!winners.get(layer)?.push(leaf)) winners.set(layer, [leaf]);
  }
  return winners;
}

/** Of a layer that it may not read as a document, a token gets only what counts in its config. */
function leavesOfSource(viewed: ViewedConfig, layer: Layer, winners: readonly Placed[]): readonly Leaf[] {
  const { merged } = viewed;
  const isOwn = (leaf: Placed): boolean => {
    const own = leaf.own ?? leaf;
    return mergeKey(own.key) === leaf.key && layer.leaves.get(own.key) === own;
  };
  const readable = viewed.isWhole ? viewed.readableIn(layer) : [];
  if (readable === layer.leaves.all) return [...readable, ...winners.filter((leaf) => !isOwn(leaf))];
  if (!layer.onPlatform) return winners;
  const stronger = merged.layers.slice(merged.layers.indexOf(layer) + 1).filter(({ onPlatform }) => !onPlatform);
  return viewed.hasPath ? layer.leaves.all.filter(({ key }) => !stronger.some(({ leaves }) => leaves.get(key))) : [];
}

/** What the token gets of each layer, weakest first. */
function* membersByLayer(view: View, viewed: ViewedConfig, { isBoot }: Fetch): Generator<[Layer, Member[]]> {
  const merged = spelt(view, viewed, 'sources');
  const winners = winnersByLayer(viewed, merged);
  const shown = new Set(viewed.shownLayers);
  for (const layer of merged.layers) {
    const all = leavesOfSource(viewed, layer, winners.get(layer) ?? []);
    if (all.length === 0 && !shown.has(layer)) continue;
    const leaves = all.filter(({ key }) => !isConditionKey(key) || isPlatformKey(key));
    const { storage, file } = layer.document;
    const members = flatten(view, merged, leaves).map(({ key, value, leaf }) => {
      const isAtRisk = isBoot && value.type === 'STRING' && value.text.includes('${');
      const sent = isAtRisk ? stringValue(protectText(view.catalog, merged, leaf, value.text)) : value;
      return { key, value: sent, origin: `${storage}/${file}:${leaf.line}` };
    });
    // A part for a platform is in no merge, so nothing else has judged its references.
    const faults = (layer.onPlatform ? leaves : []).flatMap((leaf) =>
      merged.served(leaf).resolved ? [] : (merged.resolutions.get(leaf)?.findings ?? []).map((one) => ({ leaf, one })),
    );
    const gaps = faults.map(({ leaf, one }) => merged.problemAt(leaf, one));
    if (gaps.length > 0) throw unavailable(view, viewed, gaps);
    yield [layer, members];
  }
}

/** Gives each source the guard under which it is right for any client that keeps it. */
function sourcesOf(view: View, { viewed, isHeld, refusal }: Choice, fetch: Fetch): Source[] {
  if (!viewed) return [];
  const { profiles, isBoot } = fetch;
  const isFirst = isFirstFetch(profiles);
  const plainFiles = new Set(viewed.config.recipe.plainFiles);
  // A client may not know of a group, and would then misjudge a condition that turns on its members.
  const hasGroups = viewed.merged.layers.some(({ leaves }) => directivesOf(leaves.all).groups.size > 0);
  return [...membersByLayer(view, viewed, fetch)].flatMap(([layer, members]): Source[] => {
    const { document, condition, onPlatform } = layer;
    const name = documentPath(document.storage, document.name);
    const holds = condition !== undefined && isActive(condition, profiles);
    const values = members.filter((member) => !choosesProfiles(member));
    if (!isFirst) {
      const allowed = isBoot ? members.filter((member) => !choosesProfiles(member) || isGroup(member)) : members;
      return [holds ? { name, members: values, guard: condition } : { name, members: allowed }];
    }
    const isInPlainFile = plainFiles.has(document.file);
    const isPlain = isInPlainFile && condition === undefined;
    if (isPlain && !isHeld && refusal === undefined) return [{ name, members }];
    const choosers = isPlain && !onPlatform ? members.filter(choosesProfiles) : [];
    const guard = holds && isInPlainFile && !isHeld && !hasGroups ? condition : DEFAULT;
    return [
      ...(refusal === undefined ? [{ name, members: values, guard }] : []),
      ...(choosers.length > 0 ? [{ name, members: choosers }] : []),
    ];
  });
}

/** Boot stops at a value that is no boolean here, and shows it. */
function stopper(refusal: string): Source {
  const members = [{ key: 'spring.main.log-startup-info', value: stringValue(refusal), origin: 'mollydb' }];
  return { name: 'mollydb', members, guard: DEFAULT };
}

/**
 * Of two sources with one name Boot keeps the first reply's. It also lifts each source whose name has `-PROFILE` or
 * `,PROFILE` in it over all the others, so whatever is stronger than such a source needs such a name too.
 */
function named(sources: readonly Source[], { profiles, isBoot }: Fetch): Source[] {
  const counts = new Map<string, number>();
  const marks = profiles.filter((name) => name !== DEFAULT).flatMap((name) => [`-${name}`, `,${name}`]);
  const isLifted = (name: string): boolean =>
    marks.some((mark) => name.split(mark).some((after, i) => i > 0 && !/^\w/.test(after)));
  let lifting: string | undefined;
  return sources.map((source) => {
    const count = counts.get(source.name) ?? 0;
    counts.set(source.name, count + 1);
    let name = count === 0 ? source.name : `${source.name} (document #${count})`;
    if (isBoot && isFirstFetch(profiles)) name += ` (${DEFAULT})`;
    if (isBoot && lifting && !isLifted(name)) name += ` (over-${lifting.slice(1)})`;
    lifting ??= marks.find((mark) => name.includes(mark));
    return { ...source, name };
  });
}

/** The `propertySources` of an environment, strongest first. As text, since `JSON.stringify` makes 1.1 of 1.10. */
export function propertySources(view: View, choice: Choice, fetch: Fetch): string {
  const last = fetch.isBoot && choice.refusal !== undefined ? [stopper(choice.refusal)] : [];
  const texts = named([...sourcesOf(view, choice, fetch), ...last], fetch).map(({ name, members, guard }) => {
    const guards = guard === undefined ? [] : [{ key: ON_PROFILE, value: stringValue(guard), origin: 'mollydb' }];
    const pairs = [...members, ...guards].map(({ key, value, origin }) => {
      const json = printJson(value);
      return `${JSON.stringify(key)}:${fetch.isBoot ? `{"value":${json},"origin":${JSON.stringify(origin)}}` : json}`;
    });
    return `{"name":${JSON.stringify(name)},"source":{${pairs.join(',')}}}`;
  });
  return `[${texts.reverse().join(',')}]`;
}
