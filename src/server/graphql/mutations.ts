import type { RegisterRequest } from '../../database/intake/registry.js';
import type { Edit } from '../../database/writing/edits.js';
import type { Revision } from '../../model/change.js';
import { MollyError } from '../../model/errors.js';
import { quote } from '../../model/path.js';
import type { Json } from '../../model/value.js';
import type { Context, Maybe, Resolvers } from './context.js';

interface WriteArgs {
  readonly ifRevision?: Maybe<number>;
  readonly message?: Maybe<string>;
  readonly dryRun?: Maybe<boolean>;
}

interface RollbackArgs extends WriteArgs {
  readonly storage: string;
  readonly document: Maybe<string>;
  readonly toRevision: number;
}

const visible = (revision: Revision, { view }: Context): Revision =>
  view.revision(revision) ?? { ...revision, documents: [] };

async function apply(
  edits: readonly Edit[],
  { ifRevision, message, dryRun }: WriteArgs,
  context: Context,
): Promise<Revision> {
  const { grant } = context.view.rights;
  const request = {
    edits,
    grant,
    ifRevision: ifRevision ?? undefined,
    message: message ?? undefined,
    dryRun: dryRun ?? false,
  };
  return visible(await context.member.call('apply', request), context);
}

export const Mutation: Resolvers<unknown> = {
  async register(_root, { name, path, options }: RegisterRequest, { member, view }) {
    await member.call('register', { name, path, options });
    return view.storage(name);
  },
  async unRegister(_root, { name }: { name: string }, { member }) {
    await member.call('unregister', { name });
    return 'storage deleted successfully!';
  },
  refresh(_root, { name }: { name: string }, { member, view }) {
    if (view.rights.write.reaches(name)) return member.call('refresh', { name });
    throw new MollyError('FORBIDDEN', `Refreshing ${quote(name)} needs a token that may write to it.`);
  },

  setProperty: (_root, args: WriteArgs & { path: string; value?: Json }, context) =>
    apply([{ set: { path: args.path, value: args.value ?? null } }], args, context),
  deleteProperty: (_root, args: WriteArgs & { path: string }, context) => apply([{ delete: args.path }], args, context),
  apply: (_root, args: WriteArgs & { edits: Edit[] }, context) => apply(args.edits, args, context),
  async rollback(_root, { storage, document, toRevision, dryRun }: RollbackArgs, context) {
    const request = {
      storage,
      document: document ?? undefined,
      toRevision,
      dryRun: dryRun ?? false,
      grant: context.view.rights.grant,
    };
    return visible(await context.member.call('rollback', request), context);
  },
};
