import type { Configs } from '../configs/configs.js';
import { isSensitiveSince } from '../documents/sensitivity.js';
import type { Holdings } from '../documents/shelf.js';
import { baseName } from '../model/file-name.js';
import type { Leaf } from '../model/leaf.js';
import { parsePath } from '../model/path.js';
import { isError, type Problem } from '../model/problem.js';
import type { Rights } from '../model/rights.js';

/** A file's own problems may name any of its keys, so they need all of its document. */
export function visibleProblems({ read }: Rights, configs: Configs, problems: readonly Problem[]): Problem[] {
  if (read.isEverything) return [...problems];
  return problems.flatMap((problem) => {
    const { storage, file, document, key = '', code, config } = problem;
    const address = config === undefined ? undefined : { ...parsePath(config), key };
    const isInConfig =
      address !== undefined &&
      read.hasConfig(address, configs.isKept(storage, address.document, address.profiles ?? ''));
    if (document === undefined) {
      if (isInConfig || read.hasWholeStorage(storage)) return [problem];
      const message = "The storage can't be read. Its last good documents are served.";
      return file === undefined && isError(problem) ? [{ ...problem, message }] : [];
    }
    if (!isInConfig && !read.has({ storage, document, key })) return [];
    const message = `${JSON.stringify(key)} is in a cycle of references. Break it.`;
    return [code === 'CYCLE' ? { ...problem, message } : problem];
  });
}

/** Whether a token may see all that a file holds. Nothing in it may have been sensitive `since` a revision. */
export function maySeeText(rights: Rights, holdings: Holdings, storage: string, file: string, since: number): boolean {
  const names = holdings.shelf(storage)?.naming.byFile.get(file) ?? [baseName(file)];
  if (!names.every((document) => rights.read.has({ storage, document, key: '' }))) return false;
  if (rights.secrets) return true;
  const { parts = [], sections = [] } = holdings.file(storage, file)?.reading ?? {};
  return parts.every(({ profile, leaves }, i) => {
    const isHidden = ({ key, sensitive }: Leaf, prefix: string): boolean =>
      sensitive || isSensitiveSince(holdings, { storage, document: names[i] ?? '', key: prefix + key }, since);
    // The text also has what a later section overrides.
    const own = sections.filter(({ part }) => part === profile);
    return [{ leaves, prefix: '' }, ...own].every((one) => !one.leaves.some((leaf) => isHidden(leaf, one.prefix)));
  });
}
