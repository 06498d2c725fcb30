import { decode, splitPath, tryParsePath } from '../../src/model/path.js';
import { Store } from './store.js';

type Params = Readonly<Record<string, string | number | null | undefined>>;

/** `#/SCREEN/STORAGE/NAME?PARAMS`. It is all in the fragment, so the console needs to know nothing of a proxy. */
export interface Route {
  readonly screen: string;
  readonly storage: string;
  /** An application or a document, which may have slashes in it. */
  readonly name: string;
  readonly params: Readonly<Record<string, string | undefined>>;
}

function readRoute(): Route {
  const [, place = '', query = ''] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  const [screen = '', storage = '', ...name] = place.split('/').map(decode);
  return { screen, storage, name: name.join('/'), params: Object.fromEntries(new URLSearchParams(query)) };
}

export const route = new Store(readRoute());
addEventListener('hashchange', () => route.set(readRoute()));

/** What tells one page from another, as against a change within a page. */
export const pageOf = ({ screen, storage, name }: Route): string => [screen, storage, name].join('/');

export function href(place: readonly string[], params: Params = {}): string {
  const query = Object.entries(params).flatMap(([name, value]) =>
    value === undefined || value === null ? [] : `${name}=${escapeText(String(value))}`,
  );
  return `#/${place.filter(Boolean).map(escapeText).join('/')}${query.length > 0 ? '?' : ''}${query.join('&')}`;
}

/** Leaves what can't be misread as it is, so that a URL stays readable. */
const escapeText = (text: string): string =>
  encodeURIComponent(text.toWellFormed()).replace(/%(?:2F|3A|2C|40)/g, decodeURIComponent);

/** This page with some parameters changed. */
export function hrefWith(params: Params): string {
  const { screen, storage, name, params: present } = route.value;
  return href([screen, storage, name], { ...present, ...params });
}

export function go(url: string): void {
  history.pushState(null, '', url);
  route.set(readRoute());
}

/** For typing and switches, which the Back button should not step through. */
export function setParams(params: Params): void {
  const { value } = route;
  const url = hrefWith(params);
  try {
    history.replaceState(null, '', url);
  } catch {
    // Safari limits how often the URL may change. The page still follows.
  }
  route.set({ ...value, params: Object.fromEntries(new URLSearchParams(url.split('?')[1])) });
}

export const links = {
  storage: (storage: string): string => href(['storage', storage]),
  application: (storage: string, name: string, params?: Params): string => href(['application', storage, name], params),
  file: (storage: string, name: string, params?: Params): string => href(['file', storage, name], params),
  history: (path?: string): string => href(['history'], { path }),
  references: (path: string): string => href(['references'], { path }),
  /** A config's path leads to its application, and a document's to its file. */
  path(path: string): string {
    const address = tryParsePath(path);
    if (!address) return links.storage(splitPath(path)?.storage ?? '');
    const { storage, document, profiles } = address;
    const key = address.key || undefined;
    return profiles === undefined
      ? links.file(storage, document, { key })
      : links.application(storage, document, { env: profiles, key });
  },
};
