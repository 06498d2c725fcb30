import fs from 'node:fs/promises';
import path from 'node:path';
import { variablePrefix } from '../credentials.js';
import type { Site } from './site.js';
import { badUrl } from './url.js';

const DEFAULT_KEYS = ['id_ed25519', 'id_ecdsa', 'id_rsa'];
const SSH_PORT = 22;

/** What git over SSH and SFTP both log in with. */
export interface SshLogin {
  readonly user: string;
  readonly password: string | undefined;
  /** The texts of private keys. */
  readonly keys: readonly string[];
  /** The path of an agent's socket. */
  readonly agent: string | undefined;
  readonly knownHosts: string;
  /** The host as known hosts spell it. */
  readonly hostAlias: string;
}

/** A key among the credentials is the only one offered. Without one, the agent and the keys in `~/.ssh` are. */
export async function readSshLogin(site: Site): Promise<SshLogin> {
  const { user, password, key, knownHosts } = await site.credentials();
  if (!user || !/^\w[\w.@+$-]*$/.test(user))
    throw badUrl(`needs a plain user name, as in ${site.url.scheme}://user@host/…`);
  const { HOME, SSH_AUTH_SOCK } = site.context.environment;
  const fromHome = async (name: string): Promise<string> =>
    HOME ? fs.readFile(path.join(HOME, '.ssh', name), 'utf8').catch(() => '') : '';
  const { host, port } = site.url;
  return {
    user,
    password,
    keys: key === undefined ? (await Promise.all(DEFAULT_KEYS.map(fromHome))).filter(Boolean) : [key],
    agent: (key === undefined && SSH_AUTH_SOCK) || undefined,
    knownHosts: knownHosts ?? (await fromHome('known_hosts')),
    hostAlias: port === SSH_PORT ? host : `[${host}]:${port}`,
  };
}

export type HostKeyFault = 'unknown' | 'changed' | 'revoked';

export function explainHostKey({ url }: Site, fault: HostKeyFault): string {
  const prefix = variablePrefix(url);
  const file = prefix ? `${prefix}KNOWN_HOSTS (or ~/.ssh/known_hosts, if that is not set)` : '~/.ssh/known_hosts';
  const scan = `\`ssh-keyscan -p ${url.port} ${url.host}\``;
  return {
    unknown: `its host key is unknown. Check what ${scan} prints, and add it to ${file}`,
    changed: `its host key has changed. If that is expected, put what ${scan} prints in place of its entry in ${file}`,
    revoked: `its host key is revoked in ${file}. The host needs a new key`,
  }[fault];
}

export const LOGIN_REFUSED =
  'it refused the login. Check the user, and the key or agent; a key with a passphrase needs an agent';
