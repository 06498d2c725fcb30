import type { Catalog } from '../../catalog/catalog.js';
import type { Draft } from '../../catalog/draft.js';
import { maySeeText, visibleProblems } from '../../catalog/visibility.js';
import { textOf } from '../../formats/encoding.js';
import type { DocumentChanges, Revision } from '../../model/change.js';
import { MollyError } from '../../model/errors.js';
import { describeProblem, isError, type Problem } from '../../model/problem.js';
import type { Rights } from '../../model/rights.js';
import type { FileWrite } from '../../storages/storage.js';

const MOST_NAMED = 3;
const MOST_LISTED = 1000;

export interface FileChange {
  readonly storage: string;
  readonly file: string;
  readonly before: string | undefined;
  readonly after: string | undefined;
}

/** What a write did, or a dry run would do. Its problems and files are only those that the token may see. */
export interface Written extends Revision {
  readonly configs: readonly DocumentChanges[];
  readonly problems: readonly Problem[];
  readonly files: readonly FileChange[];
}

export function writtenOf(revision: Revision, problems: readonly Problem[], files: readonly FileChange[]): Written {
  return {
    ...revision,
    documents: revision.documents.filter(({ profiles }) => profiles === undefined),
    configs: revision.documents.filter(({ profiles }) => profiles !== undefined),
    problems: problems.slice(0, MOST_LISTED),
    files,
  };
}

/** Refuses a write that breaks a config of a storage which declares its environments. */
export function checkBreaksNothing(rights: Rights, catalog: Catalog, draft: Draft): void {
  const idOf = ({ code, file, key }: Problem): string => JSON.stringify([code, file, key]);
  const problems = draft.configs.replacements.flatMap(({ before, after }) => {
    if (!after?.isBroken || !draft.documents.shelf(after.storage)?.options.environments?.length) return [];
    const known = new Set(before?.faults.map(idOf));
    const errors = after.faults.filter((fault) => isError(fault) && !known.has(idOf(fault)));
    return errors.map((fault) => ({ ...fault, config: after.path }));
  });
  if (problems.length === 0) return;
  const shown = visibleProblems(rights, catalog.configs, problems);
  const named = shown.slice(0, MOST_NAMED).map((one) => `It would break ${one.config}: ${describeProblem(one)}`);
  if (shown.length === 0) named.push('It would break a config that this token may not read.');
  if (shown.length > MOST_NAMED) named.push(`There are ${shown.length - MOST_NAMED} more such problems.`);
  const message = `Nothing was written. ${named.join(' ')} To write it all the same, give "force".`;
  throw new MollyError('INVALID_DOCUMENT', message, shown.slice(0, MOST_LISTED));
}

/** The new texts hold values as old as the revision `since`. */
export function fileChanges(
  rights: Rights,
  catalog: Catalog,
  draft: Draft,
  { storage, writes, since }: { storage: string; writes: readonly FileWrite[]; since: number },
): FileChange[] {
  const text = (bytes: Buffer | null): string | undefined =>
    bytes ? textOf(bytes, catalog.shelf(storage)?.options.encoding) : undefined;
  return writes
    .filter(({ file }) => maySeeText(rights, catalog, storage, file, catalog.revision))
    .filter(({ file }) => maySeeText(rights, draft.documents, storage, file, since))
    .map(({ file, before, after }) => ({ storage, file, before: text(before), after: text(after) }));
}
