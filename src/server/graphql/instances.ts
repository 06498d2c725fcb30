import { LRUCache } from 'lru-cache';
import type { Catalog } from '../../catalog/catalog.js';
import type { Member } from '../../cluster/member.js';
import { checkText, instanceOf } from '../../instances/identity.js';
import { type InstanceState, type Report, type Sighting, stateOf } from '../../instances/report.js';
import { compareText } from '../../model/change.js';
import { MollyError } from '../../model/errors.js';
import { type Address, documentPath, joinProfiles, quote } from '../../model/path.js';
import { type Grant, Rights } from '../../model/rights.js';
import { EVERY_ENVIRONMENT, EVERYTHING, parseSelector, type Selector } from '../../model/selector.js';
import { createPause } from '../../tools/slices.js';
import { viewConfig } from '../view/configs.js';
import { View } from '../view/view.js';
import type { ViewedConfig } from '../view/viewed-config.js';
import type { Maybe, Resolvers } from './context.js';

interface ReportInput {
  readonly session: string;
  readonly instance: string;
  readonly labels: unknown;
  readonly storage: string;
  readonly document: string;
  readonly profiles: Maybe<string[]>;
  readonly revision: Maybe<number>;
  readonly version: Maybe<string>;
  readonly refused: Maybe<string>;
  readonly error: Maybe<string>;
  readonly closing: Maybe<boolean>;
}

interface Judged extends Sighting {
  /** What it would get now. */
  readonly served: ViewedConfig | undefined;
  readonly state: InstanceState;
}

/** What a token sees of a config is remembered by its `Rights`, so one grant must keep one of those. */
const rightsByGrant = new LRUCache<string, Rights>({
  max: 10_000,
  memoMethod: (text) => new Rights(JSON.parse(text) as Grant),
});

function servedTo(catalog: Catalog, { report, grant }: Sighting): ViewedConfig | undefined {
  try {
    return viewConfig(new View(catalog, rightsByGrant.memo(JSON.stringify(grant))), report);
  } catch (error) {
    if (error instanceof MollyError) return undefined;
    throw error;
  }
}

/** Against the catalog as it is now, so that no instance passes for current just after a write. */
async function judge({ database: { catalog } }: Member, sightings: readonly Sighting[]): Promise<Judged[]> {
  const pause = createPause();
  const judged: Judged[] = [];
  for (const sighting of sightings) {
    await pause();
    const served = servedTo(catalog, sighting);
    judged.push({ ...sighting, served, state: stateOf(sighting.report, served?.version) });
  }
  return judged;
}

/** Of those that report to this node. */
export async function countInstances(member: Member): Promise<Record<InstanceState, number>> {
  const counts = { CURRENT: 0, BEHIND: 0, REJECTED: 0 };
  for (const { state } of await judge(member, member.instances.own())) counts[state]++;
  return counts;
}

const addressOf = ({ storage, documents, profiles }: Report): Address => ({
  storage,
  document: documents.join(','),
  profiles: joinProfiles(profiles),
  key: '',
});

/** Unlike elsewhere, a selector without profiles picks any. Names are found in any letter case, as a config's are. */
function selects(selector: Selector, { storage, documents, profiles }: Report): boolean {
  const exact = selector.document?.toLowerCase();
  return (
    selector.hasStorage(storage) &&
    documents.some((name) => name.toLowerCase() === exact || selector.hasDocument(name)) &&
    [undefined, EVERY_ENVIRONMENT, joinProfiles(profiles)].includes(selector.profiles)
  );
}

export const InstanceQuery: Resolvers<unknown> = {
  async instances(_root, { path }: { path: Maybe<string> }, { member, view }) {
    const { read } = view.rights;
    const selector = path ? parseSelector(path) : EVERYTHING;
    const all = await member.instances.all();
    const selected = all.filter(({ report }) => selects(selector, report) && read.reaches(report.storage));
    if (!view.budget.look(all.length) || !view.budget.spend(selected.length)) return [];
    return (await judge(member, selected))
      .flatMap(({ report, served, state, seenAt }) => {
        const address = served?.config.address('') ?? addressOf(report);
        const { storage, document, profiles } = address;
        const hasPath = read.hasConfig(address, served?.config.isKept ?? false);
        if (!hasPath && !document.split(',').every((name) => view.mayRead({ storage, document: name, key: '' })))
          return [];
        return {
          ...report.instance,
          path: documentPath(storage, document, profiles),
          rollouts: served?.variant.rollouts.filter((name) => hasPath || read.reaches(storage, name)) ?? [],
          revision: report.revision ?? 0,
          state,
          error: state === 'REJECTED' ? report.error : undefined,
          seenAt,
        };
      })
      .sort((a, b) => compareText(a.path, b.path) || compareText(a.id, b.id));
  },
};

export const InstanceMutation: Resolvers<unknown> = {
  report(_root, { input }: { input: ReportInput }, { member: { instances }, view }) {
    const { grant, read } = view.rights;
    const { storage, document } = input;
    const session = checkText('A session', input.session);
    if (input.closing) {
      instances.noteClosing(grant, session);
      return true;
    }
    const report: Report = {
      instance: instanceOf(input.instance, input.labels),
      storage,
      documents: [document],
      profiles: input.profiles ?? [],
      revision: input.revision ?? undefined,
      version: input.version ?? undefined,
      refused: input.refused ?? undefined,
      error: input.error ?? undefined,
    };
    // One whose config has gone, or has gained a layer that it may not read, is still running, and is behind.
    const address = addressOf(report);
    if (!read.reaches(storage, document) && !read.hasConfig(address, true) && !viewConfig(view, report)) {
      const path = documentPath(storage, document, address.profiles);
      throw new MollyError('FORBIDDEN', `This token may not read ${quote(path)}, so it can't report on it.`);
    }
    instances.note(grant, session, report);
    return true;
  },
};
