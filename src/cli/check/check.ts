import type { Catalog } from '../../catalog/catalog.js';
import { allProblems } from '../../catalog/problems.js';
import { Overexpanded } from '../../documents/resolver.js';
import { baseName, isSchemaFile } from '../../model/file-name.js';
import { SETTINGS_FILE } from '../../model/options.js';
import { formatPath, quote } from '../../model/path.js';
import { describeFinding, type Problem } from '../../model/problem.js';
import { HIDDEN, toJson } from '../../model/value.js';
import { printable } from '../../tools/printable.js';
import { counted, problemLine } from '../output.js';
import { withStandIns } from './assumed.js';
import { hasBrokenSettings, type LoadOptions, load } from './load.js';
import { shownPath, sourcesOf } from './sources.js';

export interface CheckOptions extends LoadOptions {
  readonly print: boolean;
}

/** Names the storages that dangling references lead to, and that were not given. */
export function adviseOnAbsent(catalog: Catalog): void {
  const resolutions = catalog
    .shelves()
    .flatMap(({ documents }) => [...documents.values()])
    .flatMap((document) => [...document.resolutions.values()]);
  const named = resolutions.flatMap(({ resolved, reads }) => (resolved ? [] : reads.map(({ storage }) => storage)));
  const absent = [...new Set(named)].filter((storage) => !catalog.shelf(storage)).sort();
  if (absent.length === 0) return;
  console.error(
    `References lead to storages that were not given: ${printable(absent.map(quote).join(', '))}. Each directory is one storage, so pass them all, as in "storages/*", or name one with NAME=PATH.`,
  );
}

/** Prints problems, and properties if asked. Answers whether there was no error. */
export async function check(args: readonly string[], options: CheckOptions): Promise<boolean> {
  const sources = sourcesOf(args);
  const print = (problem: Problem): void =>
    console.log(
      problemLine(problem.severity, describeFinding(shownPath(sources, problem.storage, problem.file), problem)),
    );
  let catalog: Catalog;
  try {
    catalog = await load(sources, options);
  } catch (error) {
    if (!(error instanceof Overexpanded)) throw error;
    const { storage, file } = error.document;
    print({ storage, file, severity: 'ERROR', code: 'LIMIT_EXCEEDED', message: error.message });
    return false;
  }

  const hidesAll = hasBrokenSettings(catalog);
  const counts = { document: 0, error: 0, warning: 0 };
  for (const shelf of catalog.shelves()) {
    const { files: asked } = sources.get(shelf.state.name) ?? {};
    const isAsked = (file = ''): boolean =>
      !asked ||
      asked.has(file) ||
      file === SETTINGS_FILE ||
      (isSchemaFile(file) && [...asked].some((one) => baseName(one) === baseName(file)));
    for (const document of shelf.naming.sorted
      .flatMap((name) => shelf.documents.get(name) ?? [])
      .filter(({ file }) => isAsked(file))) {
      counts.document++;
      // One file's keys need no path before them, and then read the same whatever the file is called.
      const prefix = (key: string): string =>
        args.length === 1 && asked
          ? `${document.profile === undefined ? '' : `@${document.profile} `}${key}`
          : formatPath(document.address(key));
      for (const leaf of options.print ? document.leaves.all : []) {
        const value = document.served(leaf);
        const isNumber = value.type === 'INT' || value.type === 'FLOAT';
        const text = value.sensitive || hidesAll ? HIDDEN.text : isNumber ? value.text : JSON.stringify(toJson(value));
        console.log(printable(`${prefix(leaf.key)} = ${withStandIns(text)}`));
      }
    }
    // Single files are read without the other layers of their configs.
    for (const problem of allProblems(catalog, shelf).filter(
      ({ file, config }) => isAsked(file) && !(asked && config),
    )) {
      counts[problem.severity === 'ERROR' ? 'error' : 'warning']++;
      print(problem);
    }
  }
  if (counts.error > 0) adviseOnAbsent(catalog);
  console.error(
    Object.entries(counts)
      .map(([noun, count]) => counted(count, noun))
      .join(', '),
  );
  return counts.error === 0;
}
