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
  const prefix = variablePrefix(url);
  if (prefix === undefined) return { user: url.user, password: url.password };
  const read = (field: string): Promise<string | undefined> => readVariable(prefix + field, surroundings);
  const origins = (await read('ORIGIN'))?.split(/[\s,]+/) ?? [];
  if (!origins.some((origin) => isOriginOf(url, origin))) {
    throw new MollyError(
      'FORBIDDEN',
      `These credentials are not for this server. Start mollydb with ${prefix}ORIGIN=${url.scheme}://${url.authority} to allow it.`,
    );
  }
  return {
    user: url.user ?? (await read('USER')),
    password: url.password ?? (await read('PASSWORD')),
    key: await read('KEY'),
    knownHosts: await read('KNOWN_HOSTS'),
    ca: await read('CA'),
  };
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
export function basicToken({ user = '', password = '' }: Credentials): string {
  return Buffer.from(`${user}:${password}`).toString('base64');
}
