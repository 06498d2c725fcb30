import fs from 'node:fs/promises';
import path from 'node:path';
import { codeOf, MollyError } from '../model/errors.js';
import { badUrl, parseRemoteUrl, type RemoteUrl } from './remote/url.js';
import type { StorageContext } from './storage.js';

const PREFIX = 'MOLLYDB_CREDENTIALS_';

/** Keys, known hosts and certificates are given as their text. */
export interface Credentials {
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly key?: string | undefined;
  readonly knownHosts?: string | undefined;
  readonly ca?: string | undefined;
}

type Surroundings = Pick<StorageContext, 'environment' | 'workingDirectory'>;

/** The start of the variables that `?credentials=NAME` selects. */
export function variablePrefix(url: RemoteUrl): string | undefined {
  const name = url.parameters.get('credentials');
  if (name === undefined) return undefined;
  if (!/^[a-z\d][\w-]{0,63}$/i.test(name)) throw badUrl('must name its credentials with letters, digits, _ and -');
  return `${PREFIX}${name.toUpperCase().replaceAll('-', '_')}_`;
}

/**
 * The URL's own user and password, over those of the set that it names. The URL can only pick a set: the operator
 * says what is in it, and to which servers it may go. Files are read each time, so that a secret can be rotated.
 */
export async function readCredentials(url: RemoteUrl, surroundings: Surroundings): Promise<Credentials> {
  const read = await openSet(url, surroundings);
  return {
    user: url.user ?? (await read('USER')),
    password: url.password ?? (await read('PASSWORD')),
    key: await read('KEY'),
    knownHosts: await read('KNOWN_HOSTS'),
    ca: await read('CA'),
  };
}

/**
 * Reads the fields of the set that a URL names, if it names one. Throws FORBIDDEN unless the set's `ORIGIN` lists
 * the URL's own server, and `endpoint` too.
 */
export async function openSet(
  url: RemoteUrl,
  surroundings: Surroundings,
  endpoint?: RemoteUrl,
): Promise<(field: string) => Promise<string | undefined>> {
  const prefix = variablePrefix(url);
  if (prefix === undefined) return async () => undefined;
  const read = (field: string): Promise<string | undefined> => readVariable(prefix + field, surroundings);
  const origins = (await read('ORIGIN'))?.split(/[\s,]+/) ?? [];
  const needed = endpoint ? [url, endpoint] : [url];
  if (needed.every((place) => origins.some((origin) => isOriginOf(place, origin)))) return read;
  const value = needed.map(({ scheme, authority }) => `${scheme}://${authority}`).join(',');
  throw new MollyError(
    'FORBIDDEN',
    `These credentials are not for this server. Start mollydb with ${prefix}ORIGIN=${value} to allow it.`,
  );
}

function isOriginOf(url: RemoteUrl, origin: string): boolean {
  try {
    const { scheme, authority } = parseRemoteUrl(origin);
    return scheme === url.scheme && authority === url.authority;
  } catch {
    return false;
  }
}

async function readVariable(
  name: string,
  { environment, workingDirectory }: Surroundings,
): Promise<string | undefined> {
  const file = environment[`${name}_FILE`];
  if (environment[name] || !file) return environment[name] || undefined;
  try {
    return (await fs.readFile(path.resolve(workingDirectory, file), 'utf8')).replace(/\r?\n$/, '');
  } catch (error) {
    throw new MollyError('UNAVAILABLE', `The file that ${name}_FILE names can't be read: ${codeOf(error)}.`);
  }
}

/** The token of an HTTP Basic header. */
export function basicToken({ user = '', password = '' }: Pick<Credentials, 'user' | 'password'>): string {
  return Buffer.from(`${user}:${password}`).toString('base64');
}
