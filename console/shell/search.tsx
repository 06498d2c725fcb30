import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Search, Storages, type Value } from '../api/generated.js';
import { itemsOf } from '../api/replies.js';
import { useQuery } from '../api/use-query.js';
import { Button } from '../parts/controls.js';
import { Dialog } from '../parts/dialog.js';
import { Icon, type IconName } from '../parts/icon.js';
import { Failure } from '../parts/notices.js';
import { useSettled } from '../parts/use-settled.js';
import { RevealButton, ValueText } from '../parts/value.js';
import { holds, placeName } from '../parts/words.js';
import { go, links, setParams } from '../state/route.js';

const MOST_PROPERTIES = 50;
const MOST_APPLICATIONS = 6;

export const openSearch = (): void => setParams({ search: '' });
const closeSearch = (): void => setParams({ search: undefined });

/** Ctrl+K or ⌘K anywhere, and `/` wherever it is not being typed. */
export function useSearchKeys(): void {
  useEffect(() => {
    function onKey(event: KeyboardEvent): void {
      const [target] = event.composedPath();
      const isTyping =
        target instanceof HTMLElement &&
        (target.isContentEditable || target.matches('input:not([type=checkbox]), textarea, select'));
      const hasModifier = event.ctrlKey || event.metaKey;
      if (event.defaultPrevented || !(hasModifier ? event.key === 'k' : event.key === '/' && !isTyping)) return;
      event.preventDefault();
      if (!document.querySelector('.palette')) openSearch();
    }
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  }, []);
}

interface Hit {
  readonly to: string;
  readonly icon: IconName;
  readonly name: string;
  readonly place: string;
  readonly property?: Value;
}

function applicationHits(reply: Storages | undefined, text: string): Hit[] {
  return itemsOf(reply?.storageList)
    .flatMap(({ name: place, applications }) =>
      applications.filter((name) => holds(name, text)).map((name) => ({ name, place })),
    )
    .slice(0, MOST_APPLICATIONS)
    .map((hit) => ({ ...hit, icon: 'application', to: links.application(hit.place, hit.name) }));
}

function propertyHit(property: Value): Hit {
  return { to: links.path(property.path), icon: 'file', name: property.key, place: placeName(property.path), property };
}

export function SearchPalette({ text }: { text: string }): VNode {
  const asked = useSettled(text.trim(), 120);
  const found = useQuery(Search, asked ? { text: asked, first: MOST_PROPERTIES } : undefined);
  const properties = asked === text.trim() ? found.data?.search : undefined;
  const hits = [...applicationHits(useQuery(Storages, {}).data, text), ...(properties ?? []).map(propertyHit)];
  const [position, setPosition] = useState(0);
  const active = Math.min(position, hits.length - 1);
  useEffect(() => document.getElementById(`hit-${active}`)?.scrollIntoView({ block: 'nearest' }), [active]);

  function open(hit: Hit | undefined): void {
    if (!hit) return;
    closeSearch();
    go(hit.to);
  }

  function onKeyDown(event: KeyboardEvent): void {
    const step = { ArrowDown: 1, ArrowUp: hits.length - 1, Enter: 0 }[event.key];
    if (step === undefined || event.isComposing) return;
    event.preventDefault();
    if (event.key === 'Enter') open(hits[active]);
    else if (hits.length > 0) setPosition((active + step) % hits.length);
  }

  const isWaiting = text.trim() !== '' && !properties && !found.error;
  return (
    <Dialog title="Search" kind="palette" onClose={closeSearch}>
      <div class="palette-head">
        <Icon name="search" />
        <input
          type="text"
          role="combobox"
          aria-label="Search by application, key or value"
          aria-controls="hits"
          aria-expanded={hits.length > 0}
          aria-activedescendant={hits.length > 0 ? `hit-${active}` : undefined}
          placeholder="Search by application, key or value"
          autocomplete="off"
          spellcheck={false}
          value={text}
          onKeyDown={onKeyDown}
          onInput={(event) => {
            setPosition(0);
            setParams({ search: event.currentTarget.value });
          }}
        />
        {properties?.some(({ sensitive }) => sensitive) && <RevealButton short />}
        <Button icon="close" kind="quiet" label="Close" onClick={closeSearch} />
      </div>
      <Failure error={found.error} />
      <div id="hits" class="hits" role="listbox" aria-label="Results" hidden={hits.length === 0}>
        {hits.map((hit, i) => (
          // biome-ignore lint/a11y/useKeyWithClickEvents: the field above takes the keys
          <div
            key={hit.to}
            id={`hit-${i}`}
            role="option"
            tabIndex={-1}
            aria-selected={i === active}
            onClick={() => open(hit)}
          >
            <Icon name={hit.icon} />
            <span class={hit.property ? 'clip key' : 'clip'}>{hit.name}</span>
            <span class="clip grow">
              {hit.property && (
                <ValueText text={hit.property.value} type={hit.property.type} sensitive={hit.property.sensitive} />
              )}
            </span>
            <span class="clip faint">{hit.place}</span>
          </div>
        ))}
      </div>
      <div class="palette-foot">
        <span role="status" class="grow">
          {isWaiting && 'Searching…'}
          {properties && hits.length === 0 && 'Nothing matches.'}
          {properties?.length === MOST_PROPERTIES && `The first ${MOST_PROPERTIES} keys. Type more to narrow them.`}
        </span>
        <span>
          <kbd>↑</kbd> <kbd>↓</kbd> choose
        </span>
        <span>
          <kbd>Enter</kbd> open
        </span>
      </div>
    </Dialog>
  );
}
