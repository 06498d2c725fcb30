import type { RegisterRequest } from '../../database/intake/registry.js';
import type { Edit } from '../../database/writing/edits.js';
import type { Written } from '../../database/writing/outcome.js';
import type { WriteOptions } from '../../database/writing/transaction.js';
import { MollyError } from '../../model/errors.js';
import { quote } from '../../model/path.js';
import type { Json } from '../../model/value.js';
import type { Context, Maybe, Resolvers } from './context.js';

interface WriteArgs {
  readonly ifRevision?: Maybe<number>;
  readonly message?: Maybe<string>;
  readonly dryRun?: Maybe<boolean>;
  readonly force?: Maybe<boolean>;
}

interface RollbackArgs extends WriteArgs {
  readonly storage: string;
  readonly document: Maybe<string>;
  readonly toRevision: number;
}

const visible = (written: Written, { view }: Context): Written => ({
  ...written,
  documents: view.revision(written)?.documents ?? [],
});

function optionsOf({ ifRevision, message, dryRun, force }: WriteArgs, { view }: Context): WriteOptions {
  return {
    grant: view.rights.grant,
    ifRevision: ifRevision ?? undefined,
    message: message ?? undefined,
    dryRun: dryRun ?? false,
    force: force ?? false,
  };
}

async function apply(edits: readonly Edit[], args: WriteArgs, context: Context): Promise<Written> {
  return visible(await context.member.call('apply', { ...optionsOf(args, context), edits }), context);
}

export const Mutation: Resolvers<unknown> = {
  async register(_root, { name, path, options, merge }: RegisterRequest, { member, view }) {
    await member.call('register', { name, path, options, merge });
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
  accept(_root, { storage }: { storage: string }, { member, view }) {
    if (view.rights.write.hasWholeStorage(storage)) return member.call('accept', { storage });
    throw new MollyError('FORBIDDEN', `Accepting ${quote(storage)} needs a token that may write all of it.`);
  },

  setProperty: (_root, args: WriteArgs & { path: string; value?: Json }, context) =>
    apply([{ set: { path: args.path, value: args.value ?? null } }], args, context),
  deleteProperty: (_root, args: WriteArgs & { path: string }, context) => apply([{ delete: args.path }], args, context),
  apply: (_root, args: WriteArgs & { edits: Edit[] }, context) => apply(args.edits, args, context),
  async rollback(_root, args: RollbackArgs, context) {
    const { storage, document, toRevision } = args;
    const request = { ...optionsOf(args, context), storage, document: document ?? undefined, toRevision };
    return visible(await context.member.call('rollback', request), context);
  },
  revert: async (_root, args: WriteArgs & { revision: number }, context) =>
    visible(await context.member.call('revert', { ...optionsOf(args, context), revision: args.revision }), context),
};
