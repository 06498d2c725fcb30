import { fileProblems, isStale } from '../../catalog/problems.js';
import { maySeeText } from '../../catalog/visibility.js';
import type { Written } from '../../database/writing/outcome.js';
import type { Document as CatalogDocument } from '../../documents/document.js';
import type { Shelf } from '../../documents/shelf.js';
import { textOf as decodedText } from '../../formats/encoding.js';
import { bytesAt } from '../../journal/versions.js';
import {
  type DocumentChanges,
  type Change as KeyChange,
  kindOf,
  type Revision as StoredRevision,
} from '../../model/change.js';
import { formatOf } from '../../model/file-name.js';
import { type Address, formatPath, joinProfiles } from '../../model/path.js';
import type { FormatName } from '../../model/reading.js';
import { type Json, toJson, type Value } from '../../model/value.js';
import { publicPath } from '../../storages/kinds.js';
import { showsApplication, viewAll, viewRollouts } from '../view/configs.js';
import { originsOf, readersOf, referencesOf, usersOf } from '../view/lineage.js';
import {
  contentOf,
  fileOf,
  type LazyList,
  propertyList,
  renderingOf,
  type Property as ViewedProperty,
} from '../view/properties.js';
import { filterOf, findDocuments, findLeaves } from '../view/search.js';
import type { View } from '../view/view.js';
import { countOf, type Maybe, type Resolvers } from './context.js';
import { problemsOf } from './queries.js';

const textOf = ({ budget }: View, text: string): string => (budget.spendText(text.length) ? text : '');
const jsonOf = ({ budget }: View, value: Value): Json => (budget.spendText(value.text.length) ? toJson(value) : null);

const Storage: Resolvers<Shelf> = {
  name: ({ state }) => state.name,
  len: (shelf, _args, { view }) =>
    (view.rights.read.hasWholeStorage(shelf.state.name) ? shelf.naming.sorted : view.documents(shelf)).length,
  documents: (shelf, { name }: { name: Maybe<string> }, { view }) => findDocuments(view, shelf, filterOf(name, '/')),
  path: ({ state }) => publicPath(state.path),
  writable: ({ state }, _args, { view }) => state.writable && view.rights.write.reaches(state.name),
  problems: (shelf, _args, { view }) => problemsOf(view, shelf),
  environments: ({ state }, _args, { view }) => view.catalog.configs.layout(state.name)?.environments ?? [],
  applications({ state: { name: storage } }, _args, { view }) {
    const names = view.catalog.configs.applications(storage);
    if (!view.budget.spend(names.length)) return [];
    return names.filter((name) => showsApplication(view, { storage, name }));
  },
  configs({ state }, { document, environment }: { document: Maybe<string>; environment: Maybe<string> }, { view }) {
    const { exact, glob } = filterOf(document, '/');
    const profiles = typeof environment === 'string' ? joinProfiles([environment]) : undefined;
    const configs = view.catalog.configs.of(state.name, glob ? undefined : exact);
    return viewAll(
      view,
      configs.filter((config) => (glob?.(config.name) ?? true) && config.profiles === (profiles ?? config.profiles)),
    );
  },
  rollouts: ({ state }, _args, { view }) => viewRollouts(view, state.name),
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
    if (!shelf || !view.budget.look(document.leaves.templates.length)) return [];
    const ofRollout = view.catalog.configs
      .layout(document.storage)
      ?.problems.filter(({ file }) => file === document.file);
    return view.problems([...fileProblems(shelf, document.file, [document]), ...(ofRollout ?? [])]);
  },
  writable({ storage, name, file }, _args, { view }) {
    const shelf = view.storage(storage);
    const isClosed = shelf?.files.get(file)?.reading?.encrypted === 'closed';
    return shelf?.state.writable === true && !isClosed && view.rights.write.reaches(storage, name);
  },
  async text({ storage, file }, _args, { view, member }) {
    const { catalog, rights, budget } = view;
    if (!maySeeText(rights, catalog, storage, file, catalog.revision) || !budget.readJournal()) return null;
    const bytes = await bytesAt(member.database.engine, storage, file, catalog.revision);
    return bytes && textOf(view, decodedText(bytes, catalog.shelf(storage)?.options.encoding));
  },
};

const Property: Resolvers<ViewedProperty> = {
  path: (property) => formatPath(property.origin ?? property),
  value: ({ served }, _args, { view }) => textOf(view, served.text),
  raw: ({ served }, _args, { view }) => textOf(view, served.raw),
  json: ({ served }, _args, { view }) => jsonOf(view, served),
  type: ({ served }) => served.type,
  tag: ({ key, leaves: [leaf] }) => (leaf?.key === key ? leaf.tag : undefined),
  line: ({ leaves }) => leaves[0]?.line,
  file: ({ resolver, leaves: [leaf] }) => resolver && leaf && fileOf(resolver, leaf),
  resolved: ({ served }) => served.resolved,
  sensitive: ({ served }) => served.sensitive,
  references: (property, _args, { view }) => referencesOf(view, property),
  referencedBy: (property, _args, { view }) => readersOf(view, property),
  origins: (property, _args, { view }) => originsOf(view, property),
  usedBy: (property, _args, { view }) => usersOf(view, property),
};

/** A change with the place that it is in. */
type PlacedChange = KeyChange & { readonly address: Address };

const countIn = (documents: readonly DocumentChanges[]): number =>
  documents.reduce((sum, { changes }) => sum + changes.length, 0);

function changeList(documents: readonly DocumentChanges[], most = Number.POSITIVE_INFINITY): LazyList<PlacedChange> {
  return {
    length: Math.min(most, countIn(documents)),
    *[Symbol.iterator]() {
      let room = most;
      for (const { storage, document, profiles, changes } of documents) {
        for (const { key, before, after } of changes) {
          if (room-- === 0) return;
          yield { key, before, after, address: { storage, document, profiles, key } };
        }
      }
    },
  };
}

/** That of a write has more. Its `configs` have not been through a view yet, as few ask for them. */
const Revision: Resolvers<StoredRevision & Partial<Written>> = {
  changes: ({ documents }, { first }: { first: Maybe<number> }) => changeList(documents, countOf(first)),
  changeCount: ({ documents }) => countIn(documents),
  configChanges: (revision, _args, { view }) =>
    changeList(view.revision({ ...revision, documents: revision.configs ?? [] })?.documents ?? []),
  problems: ({ problems }) => problems ?? [],
  files: ({ files = [] }, _args, { view }) =>
    files.filter(({ before = '', after = '' }) => view.budget.spendText(before.length + after.length)),
};

const Change: Resolvers<PlacedChange> = {
  kind: (change) => kindOf(change),
  path: ({ address }) => formatPath(address),
  sensitive: ({ before, after }) => Boolean(before?.sensitive || after?.sensitive),
  value: ({ after }, _args, { view }) => after && textOf(view, after.text),
  json: ({ after }, _args, { view }) => after && jsonOf(view, after),
  previous: ({ before }, _args, { view }) => before && textOf(view, before.text),
  resolved: ({ after }) => after?.resolved ?? true,
};

export const TYPES: Readonly<Record<string, Resolvers<never>>> = {
  Storage,
  Document,
  Property,
  Revision,
  Change,
};
