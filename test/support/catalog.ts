import { Catalog } from '../../src/catalog/catalog.js';
import { allProblems } from '../../src/catalog/problems.js';
import { namesOf } from '../../src/configs/layers.js';
import { readFile } from '../../src/formats/read.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { formatPath, parsePath } from '../../src/model/path.js';
import { treeToJson } from '../../src/model/tree.js';
import { toJson } from '../../src/model/value.js';
import { runInSlices } from '../../src/tools/slices.js';

const schemas = new Map();

/** Each schema is read once, since compiling it takes longer than all else in a property test. */
function read(file, text, limits) {
  if (!file.endsWith('.schema.json')) return readFile(file, Buffer.from(text), limits);
  if (!schemas.has(text)) schemas.set(text, readFile(file, Buffer.from(text), limits));
  return schemas.get(text);
}

/** A catalog fed with texts by "storage/file", null for a deletion. */
export function catalogOfTexts(limits = DEFAULT_LIMITS) {
  const catalog = new Catalog(limits);
  const stateOf = (name, options = {}) => ({
    name,
    path: name,
    workingDirectory: '/',
    options,
    writable: true,
    outage: undefined,
    faults: [],
    since: 0,
  });

  async function update(texts, { variables = undefined, options = {}, accepted = undefined } = {}) {
    const storages = new Map(
      Object.entries(options).map(([name, own]) => [name, { state: stateOf(name, own), files: new Map() }]),
    );
    for (const [location, text] of Object.entries(texts)) {
      const [name, ...rest] = location.split('/');
      const file = rest.join('/');
      if (!storages.has(name))
        storages.set(name, { state: catalog.shelf(name) ? undefined : stateOf(name), files: new Map() });
      const result = text === null ? undefined : read(file, text, limits);
      if (result?.error) throw new Error(result.error.message);
      storages
        .get(name)
        .files.set(file, result ? { reading: result.reading, hash: text, errors: [], revision: 0 } : null);
    }
    const draft = await catalog.stage({ storages, variables }, false, accepted);
    const all = await runInSlices(draft.changes());
    catalog.publish(draft, catalog.revision + 1);
    const stored = { storages, variables, memories: draft.memory.stored() };
    const isConfig = ({ profiles }) => profiles !== undefined;
    return { draft, stored, changes: all.filter((one) => !isConfig(one)), configChanges: all.filter(isConfig) };
  }

  /** Takes what another catalog has stored, as a follower or a restart does. */
  async function replay(stored) {
    catalog.publish(await catalog.stage(stored, true), catalog.revision + 1);
  }

  /** Any config by its path, kept or not. */
  function config(path) {
    const { storage, document, profiles = 'default' } = parsePath(path);
    return catalog.configs.find(storage, [document], profiles);
  }

  function served(path) {
    const { storage, document: name, key } = parsePath(path);
    const document = catalog.document(storage, name);
    const leaf = document?.leaves.get(key);
    return leaf && document.served(leaf);
  }

  return {
    catalog,
    update,
    replay,
    served,
    config,
    content: (path, instance = {}) => treeToJson(config(path).variantFor(instance, catalog).merged.tree()),
    /** Every kept config, by path. */
    configs: () =>
      Object.fromEntries(
        catalog
          .shelves()
          .flatMap(({ state }) => catalog.configs.of(state.name))
          .map((one) => {
            const values = one.leaves.all.map((leaf) => [leaf.key, one.served(leaf)]);
            const served = {
              values: Object.fromEntries(values.map(([key, { type, text }]) => [key, `${type} ${text}`])),
              content: treeToJson(one.merged.tree()),
              sensitive: values.flatMap(([key, { sensitive }]) => (sensitive ? [key] : [])),
              layers: namesOf(one.merged.layers),
              stale: one.stale,
              isBroken: one.isBroken,
              problems: one.problems().map(({ code, file, line, key }) => `${code} ${file}:${line} ${key}`),
            };
            return [one.path, served];
          }),
      ),
    json: (path) => toJson(served(path)),
    problems: () => catalog.shelves().flatMap((shelf) => allProblems(catalog, shelf)),
    /** Everything that is served, by path. */
    dump: () =>
      Object.fromEntries(
        catalog.shelves().flatMap(({ documents }) =>
          [...documents.values()].flatMap((document) =>
            document.leaves.all.map((leaf) => {
              const { type, text, resolved, sensitive } = document.served(leaf);
              const address = document.address(leaf.key);
              const readers = catalog.readers.ofProperty(address).map(({ owner }) => formatPath(owner));
              return [
                formatPath(address),
                { type, text, resolved, sensitive, file: document.file, readers: readers.sort() },
              ];
            }),
          ),
        ),
      ),
  };
}

export async function loaded(texts, extra = undefined) {
  const subject = catalogOfTexts();
  await subject.update(texts, extra);
  return subject;
}
