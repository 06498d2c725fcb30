import { MollyError } from '../../model/errors.js';
import {
  type Address,
  decode,
  documentPath,
  formatPath,
  joinProfiles,
  quote,
  SCHEME,
  splitPath,
  splitProfiles,
} from '../../model/path.js';

export interface ProfileFlag {
  readonly profile?: readonly string[] | undefined;
}

/** What an argument names. With `profiles`, joined with commas, it is a config. */
export interface Target {
  readonly storage: string;
  readonly document?: string | undefined;
  readonly profiles?: string | undefined;
  readonly key?: string | undefined;
}

const withScheme = (text: string): string => (text.startsWith(SCHEME) ? text : SCHEME + text);

function checkOnce(what: string, inTarget: unknown, beside: unknown): void {
  if (inTarget !== undefined && beside !== undefined)
    throw new MollyError('BAD_INPUT', `Give the ${what} in the path or beside it, not both.`);
}

/** `STORAGE[/DOCUMENT]`, in which names stand as they are; or a path, whose scheme may be left out. */
export function targetOf(text: string, key?: string, profile?: readonly string[]): Target {
  const isPath = text.startsWith(SCHEME) || /\?(?:key|profiles)=/.test(text);
  const parts = isPath ? splitPath(withScheme(text)) : undefined;
  if (isPath && !parts)
    throw new MollyError('BAD_INPUT', `${quote(text)} is not a path. Write ${SCHEME}STORAGE/DOCUMENT?key=KEY.`);
  checkOnce('key', parts?.key, key);
  checkOnce('profiles', parts?.profiles, profile);
  const [storage = '', ...rest] = text.split('/');
  const names = parts?.profiles === undefined ? profile : [decode(parts.profiles)];
  return {
    storage: parts ? decode(parts.storage) : storage,
    document: parts ? parts.document && decode(parts.document) : rest.join('/') || undefined,
    profiles: names && joinProfiles(names),
    key: parts?.key === undefined ? key : decode(parts.key),
  };
}

/** With no key it is the whole document or config. */
export function addressOf(text: string, key?: string, profile?: readonly string[]): Address {
  const { document, ...target } = targetOf(text, key, profile);
  if (target.storage && document) return { ...target, document, key: target.key ?? '' };
  throw new MollyError('BAD_INPUT', `${quote(text)} names no document. Write STORAGE/DOCUMENT.`);
}

/** A whole document, or with profiles a whole config. */
export function configOf(
  text: string,
  profile?: readonly string[],
): { storage: string; document: string; profiles: string[] | undefined } {
  const { storage, document, profiles, key } = addressOf(text, undefined, profile);
  if (key !== '') throw new MollyError('BAD_INPUT', `${quote(text)} names a key. Write STORAGE/DOCUMENT.`);
  return { storage, document, profiles: profiles === undefined ? undefined : splitProfiles(profiles) };
}

export function documentOf(text: string): { storage: string; document: string } {
  const { storage, document, profiles } = configOf(text);
  if (profiles) throw new MollyError('BAD_INPUT', `${quote(text)} names a config. Write STORAGE/DOCUMENT.`);
  return { storage, document };
}

/** A selector, with or without its scheme, and perhaps a key and profiles. */
export function selectorOf(text: string | undefined, key?: string, profile?: readonly string[]): string | undefined {
  if (text === undefined && profile === undefined) return undefined;
  const selector = withScheme(text ?? '**');
  const parts = splitPath(selector);
  if (!parts) return selector;
  checkOnce('key', parts.key, key);
  checkOnce('profiles', parts.profiles, profile);
  const profiles = parts.profiles ?? (profile && joinProfiles(profile).replace(/[%&]/g, encodeURIComponent));
  const query = Object.entries({ profiles, key: parts.key ?? key }).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${value}`,
  );
  return [selector.replace(/\?.*/s, ''), query.join('&')].filter(Boolean).join('?');
}

/** A path as one types it, without its scheme. */
export const shortPath = (path: string): string => path.replace(SCHEME, '');

/** The path of a document, a config, or a key in one. */
export const pathOf = (address: Address): string =>
  address.key === '' ? documentPath(address.storage, address.document, address.profiles) : formatPath(address);
