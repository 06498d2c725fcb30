import type { VNode } from 'preact';
import { tryParsePath } from '../../../src/model/path.js';
import type { Storages } from '../../api/generated.js';
import { Badge } from '../../parts/controls.js';
import { isError } from '../../parts/faults.js';
import { Icon } from '../../parts/icon.js';
import { Some } from '../../parts/some.js';
import { count, holds } from '../../parts/words.js';
import { links } from '../../state/route.js';
import { useSession } from '../../state/session.js';

export type Storage = NonNullable<NonNullable<Storages['storageList']>[number]>;

export function StorageFacts({ storage }: { storage: Storage }): VNode {
  return (
    <span class="meta">
      <code class="clip" title={storage.path}>
        {storage.path}
      </code>
      <span>{count(storage.len ?? 0, 'document')}</span>
      {!storage.writable && <span>Read-only</span>}
    </span>
  );
}

export function Environments({ storage }: { storage: Storage }): VNode {
  return (
    <span class="badges">
      {storage.environments.map((name) => (
        <Badge key={name}>{name}</Badge>
      ))}
    </span>
  );
}

/** The applications of one storage that some configs' paths name. */
function applicationsIn(storage: string, paths: readonly (string | null)[]): Set<string> {
  const addresses = paths.flatMap((path) => tryParsePath(path ?? '') ?? []);
  return new Set(addresses.filter((each) => each.storage === storage && each.profiles).map((each) => each.document));
}

interface ApplicationsProps {
  readonly storage: Storage;
  readonly filter: string;
  readonly stale: readonly string[] | undefined;
  readonly first: number;
}

/** Those in trouble come first. */
export function Applications({ storage, filter, stale = [], first }: ApplicationsProps): VNode {
  const errors = useSession().problems.filter(isError);
  const held = applicationsIn(storage.name, stale);
  const broken = applicationsIn(
    storage.name,
    errors.map(({ config }) => config),
  );
  const trouble = (name: string): number => Number(held.has(name) || broken.has(name));
  const names = storage.applications.filter((name) => holds(name, filter)).sort((a, b) => trouble(b) - trouble(a));
  if (names.length === 0) return <p class="none">{filter ? 'No application matches.' : 'No applications.'}</p>;
  return (
    <Some of={names} first={first}>
      {(shown) => (
        <ul class="applications">
          {shown.map((name) => (
            <li key={name}>
              <Icon name="application" />
              <a class="clip" href={links.application(storage.name, name)} title={name}>
                {name}
              </a>
              {held.has(name) ? (
                <Badge tone="warning">Stale</Badge>
              ) : (
                broken.has(name) && <Badge tone="error">Broken</Badge>
              )}
            </li>
          ))}
        </ul>
      )}
    </Some>
  );
}
