import type { Catalog } from '../catalog/catalog.js';
import type { StoredHook } from '../model/hook.js';
import type { Problem } from '../model/problem.js';
import { parseSelector } from '../model/selector.js';

const NAMED_REVISIONS = 5;

/** A hook's problem is in the storage that its selector names, and otherwise in none. */
export function hookProblems({ definition: { id, path }, skipped = [] }: StoredHook, _catalog: Catalog): Problem[] {
  const [oldest] = skipped;
  if (!oldest) return [];
  const named = skipped.slice(0, NAMED_REVISIONS).map(({ revision }) => revision);
  const what = `revision${named.length > 1 ? 's' : ''} ${named.join(', ')}${skipped.length > named.length ? ' and later' : ''}`;
  return [
    {
      severity: 'ERROR',
      code: 'HOOK_SKIPPED',
      storage: parseSelector(path).storage ?? '',
      message:
        `The hook ${id} skipped changes of ${what}, as its receiver answered ${oldest.status}. ` +
        `Mend the receiver, then send them again: mollydb hooks resume ${id} --after ${oldest.revision - 1}`,
    },
  ];
}
