import type { Catalog } from '../catalog/catalog.js';
import type { StoredHook } from '../model/hook.js';
import type { Finding, Problem } from '../model/problem.js';
import { EVERY_ENVIRONMENT, parseSelector, type Selector } from '../model/selector.js';

const NAMED_REVISIONS = 5;

function skippedChanges({ definition: { id }, skipped = [] }: StoredHook): Finding | undefined {
  const [oldest] = skipped;
  if (!oldest) return undefined;
  const named = skipped.slice(0, NAMED_REVISIONS).map(({ revision }) => revision);
  const what = `revision${named.length > 1 ? 's' : ''} ${named.join(', ')}${skipped.length > named.length ? ' and later' : ''}`;
  const message =
    `The hook ${id} skipped changes of ${what}, as its receiver answered ${oldest.status}. ` +
    `Mend the receiver, then send them again: mollydb hooks resume ${id} --after ${oldest.revision - 1}`;
  return { severity: 'ERROR', code: 'HOOK_SKIPPED', message };
}

function picksKeptConfig(
  { storage, document, profiles, hasStorage, hasDocument }: Selector,
  catalog: Catalog,
): boolean {
  const storages = storage === undefined ? [...catalog.configs.racks.keys()].filter(hasStorage) : [storage];
  return storages.some((name) =>
    catalog.configs
      .of(name, document)
      .some(
        (config) =>
          (document !== undefined || hasDocument(config.name)) &&
          (profiles === EVERY_ENVIRONMENT || profiles === config.profiles),
      ),
  );
}

function unkeptConfig(
  { definition: { id, path } }: StoredHook,
  selector: Selector,
  catalog: Catalog,
): Finding | undefined {
  if (selector.profiles === undefined || picksKeptConfig(selector, catalog)) return undefined;
  const message =
    `The hook ${id} is sent nothing, as ${path} is no config that is kept. ` +
    `Name an application and one of its storage's environments, or declare these profiles under "environments".`;
  return { severity: 'WARNING', code: 'HOOK_NOT_KEPT', message };
}

/** A hook's problem is in the storage that its selector names, and otherwise in none. */
export function hookProblems(hook: StoredHook, catalog: Catalog): Problem[] {
  const selector = parseSelector(hook.definition.path);
  return [skippedChanges(hook), unkeptConfig(hook, selector, catalog)].flatMap((finding) =>
    finding ? [{ ...finding, storage: selector.storage ?? '' }] : [],
  );
}
