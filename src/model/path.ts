import { MollyError } from './errors.js';

export const SCHEME = 'mollydb://';

export interface Address {
  readonly storage: string;
  readonly document: string;
  /** The empty key is a top-level scalar, or else the whole document. */
  readonly key: string;
}

/** The parts of a path or a selector, still percent-encoded. */
export interface PathParts {
  readonly storage: string;
  readonly document: string | undefined;
  readonly key: string | undefined;
}

const BREAKS_A_PATH = /[%?&#*()|{}\p{Cc}]|^\s|\s$/gu;

function encode(text: string): string {
  return text.replace(BREAKS_A_PATH, (character) =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

/** A `%` that starts no valid escape stands for itself. */
export function decode(text: string): string {
  if (!text.includes('%')) return text;
  return text.replace(/(?:%[\da-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

export function documentPath(storage: string, document: string): string {
  return `${SCHEME}${storage}/${encode(document)}`;
}

export function formatPath({ storage, document, key }: Address): string {
  return `${documentPath(storage, document)}?key=${encode(key)}`;
}

export function splitPath(text: string): PathParts | undefined {
  if (!text.startsWith(SCHEME)) return undefined;
  const query = text.indexOf('?');
  if (query !== -1 && !text.startsWith('?key=', query)) return undefined;
  const place = text.slice(SCHEME.length, query === -1 ? undefined : query);
  const slash = place.indexOf('/');
  const storage = slash === -1 ? place : place.slice(0, slash);
  if (storage === '') return undefined;
  return {
    storage,
    document: (slash !== -1 && place.slice(slash + 1)) || undefined,
    key: query === -1 ? undefined : text.slice(query + '?key='.length),
  };
}

export function tryParsePath(text: string): Address | undefined {
  const parts = splitPath(text);
  if (parts?.document === undefined) return undefined;
  return { storage: decode(parts.storage), document: decode(parts.document), key: decode(parts.key ?? '') };
}

export function parsePath(text: string): Address {
  const address = tryParsePath(text);
  if (address) return address;
  throw new MollyError('BAD_INPUT', `${quote(text)} is not a path. Write ${SCHEME}STORAGE/DOCUMENT?key=KEY.`);
}

export function checkStorageName(name: string): void {
  if (/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.@+-]{0,127}$/u.test(name) && name !== 'any') return;
  throw new MollyError(
    'BAD_INPUT',
    name === 'any'
      ? 'A storage can\'t be named "any", which means "no filter" in queries.'
      : `The name ${quote(name)} can't stand in a path. Start with a letter or a digit, and use up to 128 letters, digits and _ . @ + -`,
  );
}

/** A caller's name or path, made safe and short enough for a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}…` : text);
}
