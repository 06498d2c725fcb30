import { Config, ConfigQuery } from './configs.js';
import type { Context, Resolvers } from './context.js';
import { Hook, HookMutation, HookQuery } from './hooks.js';
import { InstanceMutation, InstanceQuery } from './instances.js';
import { Mutation } from './mutations.js';
import { Query } from './queries.js';
import { resolveEvent } from './streams.js';
import { subscribeToActivity, subscribeToChanges, subscribeToConfig } from './subscription.js';
import { TYPES } from './types.js';

/** By type. A field that is not here is the parent's property of the same name. */
export const RESOLVERS: Readonly<Record<string, Resolvers<never>>> = {
  Query: { ...Query, ...ConfigQuery, ...HookQuery, ...InstanceQuery },
  Mutation: { ...Mutation, ...HookMutation, ...InstanceMutation },
  Subscription: { changes: resolveEvent, config: resolveEvent, activity: resolveEvent },
  ...TYPES,
  Config,
  Hook,
};

/** What opens each field of `Subscription`. */
export const SUBSCRIBERS: Readonly<Record<string, (root: unknown, args: never, context: Context) => unknown>> = {
  changes: subscribeToChanges,
  config: subscribeToConfig,
  activity: subscribeToActivity,
};
