import type { VNode } from 'preact';
import { decode, documentPath, SCHEME, splitPath } from '../../src/model/path.js';
import { Documents } from '../api/generated.js';
import { itemsOf } from '../api/replies.js';
import { useQuery } from '../api/use-query.js';
import { useSession } from '../state/session.js';
import { Button } from './controls.js';

/** An application in every environment. */
export const applicationPath = (storage: string, name: string): string => `${documentPath(storage, name)}?profiles=*`;

interface ScopePickerProps {
  readonly path: string | undefined;
  /** Whether applications, and the wider scopes, may be chosen too. */
  readonly isWide?: boolean;
  onPick(path: string | undefined): void;
}

/** Builds a selector from a storage and one of its files or applications. */
export function ScopePicker({ path, isWide = false, onPick }: ScopePickerProps): VNode {
  const { storages } = useSession();
  const parts = path === undefined ? undefined : splitPath(path);
  const storage = parts?.storage ?? '';
  const listed = useQuery(Documents, storage ? { storage } : undefined).data?.storageList?.[0];
  const files = itemsOf(listed?.documents).map(({ name }) => [name, documentPath(storage, name)] as const);
  const applications = isWide ? (listed?.applications ?? []) : [];
  const groups = [
    ['Applications', applications.map((name) => [name, applicationPath(storage, name)] as const)],
    ['Files', files],
  ] as const;
  const place = path?.replace(/[?&]key=.*$/s, '') ?? '';
  const isListed = groups.some(([, options]) => options.some(([, value]) => value === place));
  return (
    <>
      <select
        aria-label="Storage"
        value={storage}
        onChange={({ currentTarget: { value } }) => onPick(value ? SCHEME + value : undefined)}
      >
        <option value="">{isWide ? 'All storages' : 'Choose a storage'}</option>
        {storages.map((name) => (
          <option key={name}>{name}</option>
        ))}
      </select>
      {storage && (
        <select aria-label="Within the storage" value={place} onChange={(event) => onPick(event.currentTarget.value)}>
          <option value={SCHEME + storage}>{isWide ? 'All files' : 'Choose a file'}</option>
          {parts?.document && !isListed && (
            <option value={place}>
              {[parts.document, parts.profiles].flatMap((part) => (part ? decode(part) : [])).join(' · ')}
            </option>
          )}
          {groups.map(
            ([label, options]) =>
              options.length > 0 && (
                <optgroup key={label} label={label}>
                  {options.map(([name, value]) => (
                    <option key={value} value={value}>
                      {name}
                    </option>
                  ))}
                </optgroup>
              ),
          )}
        </select>
      )}
      {parts?.key && (
        <span class="token">
          <code>{decode(parts.key)}</code>
          <Button icon="close" kind="quiet" label="Show every key" onClick={() => onPick(place)} />
        </span>
      )}
    </>
  );
}
