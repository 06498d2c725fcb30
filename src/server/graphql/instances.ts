import { checkText, instanceOf } from '../../instances/identity.js';
import type { Report } from '../../instances/report.js';
import { compareText } from '../../model/change.js';
import { MollyError } from '../../model/errors.js';
import { type Address, documentPath, joinProfiles, quote } from '../../model/path.js';
import { EVERY_ENVIRONMENT, EVERYTHING, parseSelector, type Selector } from '../../model/selector.js';
import { viewConfig } from '../view/configs.js';
import { judge } from '../view/judging.js';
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
