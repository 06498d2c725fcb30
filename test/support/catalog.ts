import { Catalog } from '../../src/catalog/catalog.js';
import { allProblems } from '../../src/catalog/problems.js';
import { readFile } from '../../src/formats/read.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { formatPath, parsePath } from '../../src/model/path.js';
import { toJson } from '../../src/model/value.js';
import { runInSlices } from '../../src/tools/slices.js';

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

  async function update(texts, { variables = undefined, options = {} } = {}) {
    const storages = new Map(
      Object.entries(options).map(([name, own]) => [name, { state: stateOf(name, own), files: new Map() }]),
    );
    for (const [location, text] of Object.entries(texts)) {
      const [name, ...rest] = location.split('/');
      const file = rest.join('/');
      if (!storages.has(name))
        storages.set(name, { state: catalog.shelf(name) ? undefined : stateOf(name), files: new Map() });
      const result = text === null ? undefined : readFile(file, Buffer.from(text), limits);
      if (result?.error) throw new Error(result.error.message);
      storages
        .get(name)
        .files.set(file, result ? { reading: result.reading, hash: text, errors: [], revision: 0 } : null);
    }
    const draft = await catalog.stage({ storages, variables });
    const changes = await runInSlices(draft.changes());
    catalog.publish(draft, catalog.revision + 1);
    return { draft, changes };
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
    served,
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
