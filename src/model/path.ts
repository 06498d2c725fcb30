import { MollyError } from './errors.js';

export const SCHEME = 'mollydb://';

export interface Address {
  readonly storage: string;
  readonly document: string;
  /** Only a config has them, joined with commas. */
  readonly profiles?: string | undefined;
  /** The empty key is a top-level scalar, or else the whole document. */
  readonly key: string;
}

/** The parts of a path or a selector, still percent-encoded. */
export interface PathParts {
  readonly storage: string;
  readonly document: string | undefined;
  readonly profiles: string | undefined;
  readonly key: string | undefined;
}

const BREAKS_A_PATH = /[%?&#*()|{}\p{Cc}]|^\s|\s$/gu;

function encode(text: string): string {
  return text.replace(BREAKS_A_PATH, (character) =>
    Array.from(new TextEncoder().encode(character), (byte) => `%${byte.toString(16).padStart(2, '0')}`)
      .join('')
      .toUpperCase(),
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

/** Profiles as a config's path has them. As in Spring, none means the profile `default`. */
export function joinProfiles(profiles: readonly string[]): string {
  return splitProfiles(profiles.join(',')).join(',') || 'default';
}

export function splitProfiles(text: string): string[] {
  return [...new Set(text.split(',').map((name) => name.trim()))].filter(Boolean);
}

/** The path of a document, or with `profiles` of a config. */
export function documentPath(storage: string, document: string, profiles?: string): string {
  return `${SCHEME}${storage}/${encode(document)}${profiles === undefined ? '' : `?profiles=${encode(profiles)}`}`;
}

export function formatPath({ storage, document, profiles, key }: Address): string {
  return `${documentPath(storage, document, profiles)}${profiles === undefined ? '?' : '&'}key=${encode(key)}`;
}

/** The key comes last, so that a pattern in it may hold any character. */
const QUERY = /^(?:\?key=(.*)|\?profiles=([^&]*)(?:&key=(.*))?)?$/s;

export function splitPath(text: string): PathParts | undefined {
  if (!text.startsWith(SCHEME)) return undefined;
  const mark = text.indexOf('?');
  const query = QUERY.exec(mark === -1 ? '' : text.slice(mark));
  const place = text.slice(SCHEME.length, mark === -1 ? undefined : mark);
  const slash = place.indexOf('/');
  const storage = slash === -1 ? place : place.slice(0, slash);
  if (!query || storage === '') return undefined;
  const document = (slash !== -1 && place.slice(slash + 1)) || undefined;
  return { storage, document, profiles: query[2], key: query[1] ?? query[3] };
}

export function tryParsePath(text: string): Address | undefined {
  const parts = splitPath(text);
  if (parts?.document === undefined) return undefined;
  const address = { storage: decode(parts.storage), document: decode(parts.document), key: decode(parts.key ?? '') };
  return parts.profiles === undefined ? address : { ...address, profiles: joinProfiles([decode(parts.profiles)]) };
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
