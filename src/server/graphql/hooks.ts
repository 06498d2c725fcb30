import type { RestHook } from '../../hooks/hooks.js';
import type { HookStatus } from '../../hooks/status.js';
import type { HookInput } from '../../model/hook.js';
import { type Context, countOf, type Maybe, type Resolvers } from './context.js';

async function addRestHook(_root: unknown, hook: RestHook, { member }: Context): Promise<string> {
  await member.call('addRestHook', hook);
  return 'property hooked';
}

export const HookQuery: Resolvers<unknown> = {
  hooks: (_root, { id }: { id: Maybe<string> }, { member, view }) =>
    view.budget.readJournal() ? member.call('hooks', { id: id ?? undefined }) : [],
};

export const HookMutation: Resolvers<unknown> = {
  addRestHook,
  propertyRestHook: addRestHook,
  async deleteRestHook(_root, hook: RestHook, { member }) {
    await member.call('deleteRestHook', hook);
    return 'property hooked was deleted!';
  },
  createHook: (_root, { input }: { input: HookInput }, { member }) => member.call('createHook', input),
  deleteHook: (_root, { id }: { id: string }, { member }) => member.call('deleteHook', { id }),
  pauseHook: (_root, { id }: { id: string }, { member }) => member.call('pauseHook', { id }),
  resumeHook: (_root, { id, afterRevision }: { id: string; afterRevision: Maybe<number> }, { member }) =>
    member.call('resumeHook', { id, afterRevision: afterRevision ?? undefined }),
};

export const Hook: Resolvers<HookStatus> = {
  attempts: ({ attempts }, { first }: { first: Maybe<number> }) => attempts.slice(0, countOf(first)),
};
