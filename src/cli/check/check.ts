import path from 'node:path';
import type { Catalog } from '../../catalog/catalog.js';
import { allProblems } from '../../catalog/problems.js';
import { Overexpanded } from '../../documents/resolver.js';
import { baseName, isSchemaFile } from '../../model/file-name.js';
import { formatPath, quote } from '../../model/path.js';
import { describeFinding } from '../../model/problem.js';
import { HIDDEN, toJson } from '../../model/value.js';
import { type LoadOptions, load, sourcesOf } from './sources.js';

export interface CheckOptions extends LoadOptions {
  readonly print: boolean;
}

/** The storages that dangling references lead to, and that were not given. */
function absentStorages(catalog: Catalog): string[] {
  const resolutions = catalog
    .shelves()
    .flatMap(({ documents }) => [...documents.values()])
    .flatMap((document) => [...document.resolutions.values()]);
  const named = resolutions.flatMap(({ resolved, reads }) => (resolved ? [] : reads.map(({ storage }) => storage)));
  return [...new Set(named)].filter((storage) => !catalog.shelf(storage)).sort();
}

/** Prints problems, and properties if asked. Answers whether there was no error. */
export async function check(args: readonly string[], options: CheckOptions): Promise<boolean> {
  const sources = sourcesOf(args);
  const shown = (storage: string, file = ''): string => path.join(sources.get(storage)?.directory ?? '', file);
  let catalog: Catalog;
  try {
    catalog = await load(sources, options);
  } catch (error) {
    if (!(error instanceof Overexpanded)) throw error;
    console.log(
      describeFinding(shown(error.document.storage, error.document.file), {
        severity: 'ERROR',
        code: 'LIMIT_EXCEEDED',
        message: error.message,
      }),
    );
    return false;
  }

  const counts = { documents: 0, errors: 0, warnings: 0 };
  for (const shelf of catalog.shelves()) {
    const { files: asked } = sources.get(shelf.state.name) ?? {};
    const isAsked = (file = ''): boolean =>
      !asked || asked.has(file) || (isSchemaFile(file) && [...asked].some((one) => baseName(one) === baseName(file)));
    for (const document of shelf.naming.sorted
      .flatMap((name) => shelf.documents.get(name) ?? [])
      .filter(({ file }) => isAsked(file))) {
      counts.documents++;
      // One file's keys need no path before them, and then read the same whatever the file is called.
      const prefix = (key: string): string =>
        args.length === 1 && asked
          ? `${document.profile === undefined ? '' : `@${document.profile} `}${key}`
          : formatPath(document.address(key));
      for (const leaf of options.print ? document.leaves.all : []) {
        const value = document.served(leaf);
        const isNumber = value.type === 'INT' || value.type === 'FLOAT';
        console.log(
          `${prefix(leaf.key)} = ${value.sensitive ? HIDDEN.text : isNumber ? value.text : JSON.stringify(toJson(value))}`,
        );
      }
    }
    for (const problem of allProblems(catalog, shelf).filter(({ file }) => isAsked(file))) {
      counts[problem.severity === 'ERROR' ? 'errors' : 'warnings']++;
      console.log(describeFinding(shown(problem.storage, problem.file), problem));
    }
  }
  const absent = counts.errors > 0 ? absentStorages(catalog) : [];
  if (absent.length > 0) {
    console.error(
      `References lead to storages that were not given: ${absent.map(quote).join(', ')}. Each directory is one storage, so pass them all, as in "mollydb check storages/*", or name one with NAME=PATH.`,
    );
  }
  console.error(
    Object.entries(counts)
      .map(([what, count]) => `${count} ${count === 1 ? what.slice(0, -1) : what}`)
      .join(', '),
  );
  return counts.errors === 0;
}
