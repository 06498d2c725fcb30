import { MollyError } from '../../model/errors.js';
import { type Address, formatPath, parsePath, quote, SCHEME } from '../../model/path.js';

/** `STORAGE[/DOCUMENT]`, or the same as a path. */
export function placeOf(target: string): { storage: string; document: string | undefined } {
  if (target.startsWith(SCHEME) && /\/./.test(target.slice(SCHEME.length))) {
    const { storage, document } = parsePath(target);
    return { storage, document };
  }
  const [storage = '', ...rest] = target.replace(SCHEME, '').split('/');
  return { storage, document: rest.join('/') || undefined };
}

export function documentOf(target: string): { storage: string; document: string } {
  const { storage, document } = placeOf(target);
  if (storage && document) return { storage, document };
  throw new MollyError('BAD_INPUT', `${quote(target)} names no document. Write STORAGE/DOCUMENT.`);
}

/** A path, or `STORAGE/DOCUMENT` and a key. */
export function pathOf(target: string, key: string | undefined): string {
  const address: Address =
    target.startsWith(SCHEME) && key === undefined ? parsePath(target) : { ...documentOf(target), key: key ?? '' };
  return formatPath(address);
}

/** A selector, with or without its scheme, and perhaps a key. */
export function selectorOf(target: string | undefined, key?: string): string | undefined {
  if (target === undefined) return undefined;
  return `${target.startsWith(SCHEME) ? '' : SCHEME}${target}${key === undefined ? '' : `?key=${key}`}`;
}

export const missing = (what: string, name: string): MollyError =>
  new MollyError('NOT_FOUND', `There is no ${what} ${quote(name)}.`);

/** A whole document, or with profiles a whole config. */
export function configOf(
  text: string,
  profile?: readonly string[],
): { storage: string; document: string; profiles: string[] | undefined } {
  return { ...documentOf(text), profiles: profile && [...profile] };
}
