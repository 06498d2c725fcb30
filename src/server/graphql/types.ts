import type { Config as LayeredConfig } from '../../catalog/config.js';
import { fileProblems, isStale } from '../../catalog/problems.js';
import type { Document as CatalogDocument } from '../../documents/document.js';
import type { Shelf } from '../../documents/shelf.js';
import { render } from '../../formats/render.js';
import { type Change as KeyChange, kindOf, type Revision as StoredRevision } from '../../model/change.js';
import { formatOf } from '../../model/file-name.js';
import { type Address, formatPath } from '../../model/path.js';
import type { FormatName } from '../../model/reading.js';
import { treeToJson } from '../../model/tree.js';
import { type Json, toJson, type Value } from '../../model/value.js';
import { publicPath } from '../../storages/kinds.js';
import {
  fromTree,
  leafProperty,
  propertyList,
  type Run,
  readersOf,
  referencesOf,
  type Property as ViewedProperty,
} from '../view/properties.js';
import { filterOf, findDocuments, findLeaves } from '../view/search.js';
import type { View } from '../view/view.js';
import type { Maybe, Resolvers } from './context.js';
import { problemsOf } from './queries.js';

const textOf = ({ budget }: View, text: string): string => (budget.spendText(text.length) ? text : '');
const jsonOf = ({ budget }: View, value: Value): Json => (budget.spendText(value.text.length) ? toJson(value) : null);

const contentOf = (view: View, run: Run): Json | Promise<Json> => fromTree(view, run, treeToJson, null);
const renderingOf = (view: View, run: Run, format: FormatName): string | Promise<string> =>
  fromTree(view, run, (tree) => render(tree, format), '');

const Storage: Resolvers<Shelf> = {
  name: ({ state }) => state.name,
  len: (shelf, _args, { view }) =>
    (view.rights.read.hasWholeStorage(shelf.state.name) ? shelf.naming.sorted : view.documents(shelf)).length,
  documents: (shelf, { name }: { name: Maybe<string> }, { view }) => findDocuments(view, shelf, filterOf(name, '/')),
  path: ({ state }) => publicPath(state.path),
  writable: ({ state }, _args, { view }) => state.writable && view.rights.write.reaches(state.name),
  problems: (shelf, _args, { view }) => problemsOf(view, shelf),
};

const Document: Resolvers<CatalogDocument> = {
  len: (document, _args, { view }) => view.leaves(document).length,
  properties: (document, { key }: { key: Maybe<string> }, { view }) =>
    propertyList(view, [[document, findLeaves(view, document, filterOf(key, '.'))]]),
  format: ({ file }) => formatOf(file),
  revision: ({ storage, file }, _args, { view }) => view.storage(storage)?.files.get(file)?.revision,
  stale({ storage, file }, _args, { view }) {
    const shelf = view.storage(storage);
    return shelf !== undefined && isStale(shelf, file);
  },
  content: (document, _args, { view }) => contentOf(view, [document, view.leaves(document)]),
  render: (document, { format }: { format: FormatName }, { view }) =>
    renderingOf(view, [document, view.leaves(document)], format),
  problems(document, _args, { view }) {
    const shelf = view.storage(document.storage);
    return shelf && view.budget.look(document.leaves.templates.length)
      ? view.problems(fileProblems(shelf, document.file, document))
      : [];
  },
};

/** A config's property has an `origin`: its place in the layer that won. */
const Property: Resolvers<ViewedProperty & { readonly origin?: Address }> = {
  path: (property) => formatPath(property.origin ?? property),
  value: ({ served }, _args, { view }) => textOf(view, served.text),
  raw: ({ served }, _args, { view }) => textOf(view, served.raw),
  json: ({ served }, _args, { view }) => jsonOf(view, served),
  type: ({ served }) => served.type,
  tag: ({ key, leaves: [leaf] }) => (leaf?.key === key ? leaf.tag : undefined),
  line: ({ leaves }) => leaves[0]?.line,
  resolved: ({ served }) => served.resolved,
  sensitive: ({ served }) => served.sensitive,
  references: (property, _args, { view }) => referencesOf(view, property),
  referencedBy: (property, _args, { view }) => readersOf(view, { ...property, ...property.origin }),
};

const Config: Resolvers<LayeredConfig> = {
  revision: (_config, _args, { view }) => view.catalog.revision,
  layers: ({ layers }) => layers.map(({ document }) => document.name),
  properties: ({ merged, origins }, _args, { view }) => ({
    length: merged.leaves.all.length,
    *[Symbol.iterator]() {
      for (const leaf of merged.leaves.all) yield { ...leafProperty(view, merged, leaf), origin: origins.get(leaf) };
    },
  }),
  content: ({ merged }, _args, { view }) => contentOf(view, [merged, merged.leaves.all]),
  render: ({ merged }, { format }: { format: FormatName }, { view }) =>
    renderingOf(view, [merged, merged.leaves.all], format),
};

const Revision: Resolvers<StoredRevision> = {
  changes: ({ documents }) =>
    documents.flatMap(({ storage, document, changes }) =>
      changes.map(({ key, before, after }) => ({ storage, document, key, before, after })),
    ),
};

const Change: Resolvers<KeyChange & Address> = {
  kind: (change) => kindOf(change),
  path: (change) => formatPath(change),
  value: ({ after }, _args, { view }) => after && textOf(view, after.text),
  json: ({ after }, _args, { view }) => after && jsonOf(view, after),
  previous: ({ before }, _args, { view }) => before && textOf(view, before.text),
  resolved: ({ after }) => after?.resolved ?? true,
};

export const TYPES: Readonly<Record<string, Resolvers<never>>> = {
  Storage,
  Document,
  Property,
  Config,
  Revision,
  Change,
};
