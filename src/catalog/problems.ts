import type { Config } from '../configs/config.js';
import type { Document } from '../documents/document.js';
import { stemOf } from '../documents/naming.js';
import type { Shelf } from '../documents/shelf.js';
import { compareText } from '../model/change.js';
import { baseName } from '../model/file-name.js';
import type { Finding, Problem } from '../model/problem.js';
import type { Work } from '../tools/slices.js';
import type { Catalog } from './catalog.js';
import type { Draft } from './draft.js';

const NOT_ENCRYPTED: Finding = {
  severity: 'WARNING',
  code: 'NOT_ENCRYPTED',
  message: 'Its name says that it is encrypted, but it is not, so its values are not hidden. Run "mollydb encrypt".',
};

function documentProblems(document: Document): Problem[] {
  const place = { storage: document.storage, file: document.file, document: document.name };
  const problems: Problem[] = document.violations.map((violation) => ({ ...violation, ...place }));
  for (const leaf of document.leaves.templates) {
    for (const finding of document.resolutions.get(leaf)?.findings ?? [])
      problems.push({ ...finding, ...place, key: leaf.key });
  }
  return problems;
}

/** The problems of a file, and of the documents in it or only of those given. */
export function fileProblems(
  { state, files, naming, documents }: Shelf,
  file: string,
  only?: readonly Document[],
): Problem[] {
  const { errors = [], reading } = files.get(file) ?? {};
  const names = naming.byFile.get(file) ?? [];
  const clash = naming.warnings.get(file);
  const place = { storage: state.name, file, document: names[0] ?? baseName(file) };
  const bare = reading && !reading.encrypted && stemOf(file) !== baseName(file) ? [NOT_ENCRYPTED] : [];
  return [
    ...[...errors, ...(reading?.warnings ?? []), ...(clash ? [clash] : []), ...bare].map((finding) => ({
      ...finding,
      ...place,
    })),
    ...(only ?? names.flatMap((name) => documents.get(name) ?? [])).flatMap(documentProblems),
  ];
}

/** What is wrong with the storage itself, and not with one of its files. */
export function storageProblems({ state }: Shelf): Problem[] {
  return [...(state.outage ? [state.outage] : []), ...state.faults].map((finding) => ({
    ...finding,
    storage: state.name,
  }));
}

/**
 * The problems of configs that say something more than the `known` ones of their files. That a config is held does.
 * A warning about a layer is given once, however many configs have the layer.
 */
function configProblems(configs: readonly Config[], known: readonly Problem[]): Problem[] {
  const idOf = ({ file, line, code, key }: Problem): string => JSON.stringify([file, line, code, key]);
  const said = new Set(known.map(idOf));
  const broken = new Set(known.flatMap(({ file, severity }) => (severity === 'ERROR' ? [file] : [])));
  return configs.flatMap((config) =>
    config.problems().filter((problem) => {
      if (config.stale && problem.severity === 'ERROR') return true;
      if (said.has(idOf(problem)) || (problem.code === 'BROKEN_LAYER' && broken.has(problem.file))) return false;
      if (problem.severity === 'WARNING') said.add(idOf(problem));
      return true;
    }),
  );
}

export function allProblems({ configs }: Catalog, shelf: Shelf): Problem[] {
  const { name } = shelf.state;
  const ofFiles = [...shelf.files.keys()].flatMap((file) => fileProblems(shelf, file));
  const rest = [...ofFiles, ...(configs.layout(name)?.problems ?? []), ...configProblems(configs.of(name), ofFiles)];
  return [...storageProblems(shelf), ...rest.sort((a, b) => compareText(a.file ?? '', b.file ?? ''))];
}

/** The problems of documents, roll-outs and configs that a draft would bring about. Ask before it is published. */
export function* newProblems(catalog: Catalog, draft: Draft): Work<Problem[]> {
  // A problem that has only moved to another line is not new.
  const idOf = ({ storage, file, message }: Problem): string => `${storage}/${file}\0${message}`;
  const known = new Set<string>();
  const found: Problem[] = [];
  for (const { before, after } of draft.replacements()) {
    for (const problem of before ? documentProblems(before) : []) known.add(idOf(problem));
    for (const problem of after ? documentProblems(after) : []) found.push(problem);
    yield;
  }
  for (const [storage, layout] of draft.configs.layouts) {
    for (const problem of catalog.configs.layout(storage)?.problems ?? []) known.add(idOf(problem));
    found.push(...(layout?.problems ?? []));
  }
  const configs: Config[] = [];
  const waiting: Problem[] = [];
  for (const { before, after } of draft.configs.replacements) {
    if (before?.stale && after?.stale) waiting.push(...heldBack(before, after));
    for (const problem of before?.problems() ?? []) known.add(idOf(problem));
    if (after) configs.push(after);
    yield;
  }
  return [...found, ...configProblems(configs, found), ...waiting].filter((problem) => !known.has(idOf(problem)));
}

/** Whoever edits a layer of a config that is held already must learn that no service gets the edit. */
function heldBack({ recipe: was }: Config, { recipe: is, storage, path }: Config): Problem[] {
  const layer =
    is.layers.find((one) => !was.layers.includes(one)) ?? was.layers.find((one) => !is.layers.includes(one));
  if (!layer) return [];
  const { file, name: document } = layer.document;
  const message = `${path} is held at its last good version, and gets this change only once it is mended.`;
  return [{ severity: 'WARNING', code: 'HELD', message, storage, file, document, config: path }];
}

/** Whether a document is its file's last good version rather than the file as it stands. */
export function isStale({ state, files }: Shelf, file: string): boolean {
  const inFaultyFolder = state.faults.some((fault) => fault.severity === 'ERROR' && file.startsWith(`${fault.file}/`));
  return state.outage !== undefined || inFaultyFolder || (files.get(file)?.errors.length ?? 0) > 0;
}
