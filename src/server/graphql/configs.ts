import { responsePathAsArray } from 'graphql';
import { addressOf } from '../../configs/merged.js';
import type { Instance } from '../../configs/rollout.js';
import { instanceOf } from '../../instances/identity.js';
import { splitProfiles } from '../../model/path.js';
import type { FormatName } from '../../model/reading.js';
import { type ConfigRequest, configProblems, isConfigStale, viewConfig } from '../view/configs.js';
import { contentOf, leafProperty, type Property, propertyAt, renderingOf } from '../view/properties.js';
import type { ViewedConfig } from '../view/viewed-config.js';
import type { Maybe, Resolvers } from './context.js';

export interface ConfigArgs {
  readonly storage: string;
  readonly document: string;
  readonly profiles: Maybe<string[]>;
  readonly instance: Maybe<string>;
  readonly labels: unknown;
}

/** Labels may come without an id. */
export function readerOf(id: Maybe<string>, labels: unknown): Instance {
  if (typeof id === 'string') return instanceOf(id, labels);
  return labels === undefined || labels === null ? {} : { labels: instanceOf('-', labels).labels };
}

export function requestOf({ storage, document, profiles, instance, labels }: ConfigArgs): ConfigRequest {
  return { storage, documents: [document], profiles: profiles ?? [], instance: readerOf(instance, labels) };
}

export const ConfigQuery: Resolvers<unknown> = {
  config: (_root, args: ConfigArgs, { view }) => viewConfig(view, requestOf(args)),
};

/** A leaf's `path` names the layer that won. */
function inItsLayer({ merged }: ViewedConfig, property: Property): Property {
  const [leaf] = property.leaves;
  const origin = leaf?.key === property.key ? merged.originOf(leaf) : undefined;
  return origin ? { ...property, origin: addressOf(origin) } : property;
}

export const Config: Resolvers<ViewedConfig> = {
  path: ({ config }) => config.path,
  document: ({ config }) => config.name,
  profiles: ({ config }) => splitProfiles(config.profiles),
  stale: (viewed, _args, { view }) => isConfigStale(view, viewed),
  resolved: ({ isResolved }) => isResolved,
  problems: (viewed, _args, { view }) => configProblems(view, viewed),
  schema({ config: { storage, name, recipe }, hasPath }, _args, { view }) {
    const schema = hasPath || view.mayRead({ storage, document: name, key: '' }) ? recipe.schema : undefined;
    return schema && view.budget.spendText(JSON.stringify(schema.reading.schema).length) ? schema.reading.schema : null;
  },
  revision: (_viewed, _args, { view }, { path }) => view.revisionFor(responsePathAsArray(path)),
  property(viewed, { key }: { key: string }, { view }) {
    const found = propertyAt(view, viewed.config.address(key), viewed.merged, viewed.at(key));
    return found instanceof Promise ? found : found && inItsLayer(viewed, found);
  },
  properties: (viewed, _args, { view }) => ({
    length: viewed.leaves.length,
    *[Symbol.iterator]() {
      for (const leaf of viewed.leaves) yield inItsLayer(viewed, leafProperty(view, viewed.merged, leaf));
    },
  }),
  content: ({ merged, leaves }, _args, { view }) => contentOf(view, [merged, leaves]),
  render: ({ merged, leaves }, { format }: { format: FormatName }, { view }) =>
    renderingOf(view, [merged, leaves], format),
};
