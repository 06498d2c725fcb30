import type { Document } from '../documents/document.js';
import type { Shelf } from '../documents/shelf.js';
import { compareText } from '../model/change.js';
import { baseName } from '../model/file-name.js';
import type { Problem } from '../model/problem.js';

function documentProblems(document: Document): Problem[] {
  const place = { storage: document.storage, file: document.file, document: document.name };
  const problems: Problem[] = document.violations.map((violation) => ({ ...violation, ...place }));
  for (const leaf of document.leaves.templates) {
    for (const finding of document.resolutions.get(leaf)?.findings ?? [])
      problems.push({ ...finding, ...place, key: leaf.key });
  }
  return problems;
}

/** The problems of a file, and of the documents in it or only of the one named. */
export function fileProblems({ state, files, naming, documents }: Shelf, file: string, only?: Document): Problem[] {
  const { errors = [], reading } = files.get(file) ?? {};
  const names = naming.byFile.get(file) ?? [];
  const clash = naming.warnings.get(file);
  const place = { storage: state.name, file, document: names[0] ?? baseName(file) };
  return [
    ...[...errors, ...(reading?.warnings ?? []), ...(clash ? [clash] : [])].map((finding) => ({
      ...finding,
      ...place,
    })),
    ...(only ? [only] : names.flatMap((name) => documents.get(name) ?? [])).flatMap(documentProblems),
  ];
}

/** What is wrong with the storage itself, and not with one of its files. */
export function storageProblems({ state }: Shelf): Problem[] {
  return [...(state.outage ? [state.outage] : []), ...state.faults].map((finding) => ({
    ...finding,
    storage: state.name,
  }));
}

export function allProblems(shelf: Shelf): Problem[] {
  const ofFiles = [...shelf.files.keys()].flatMap((file) => fileProblems(shelf, file));
  return [...storageProblems(shelf), ...ofFiles.sort((a, b) => compareText(a.file ?? '', b.file ?? ''))];
}

/** Whether a document is its file's last good version rather than the file as it stands. */
export function isStale({ state, files }: Shelf, file: string): boolean {
  const inFaultyFolder = state.faults.some((fault) => file.startsWith(`${fault.file}/`));
  return state.outage !== undefined || inFaultyFolder || (files.get(file)?.errors.length ?? 0) > 0;
}
