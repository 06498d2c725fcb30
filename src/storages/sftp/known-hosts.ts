import { createHmac } from 'node:crypto';
import type { HostKeyFault } from '../remote/ssh-login.js';

interface HostKey {
  readonly type: string;
  readonly key: Buffer;
  readonly revoked: boolean;
}

/** The entries for one host of a known hosts file, as sshd(8) describes it. Certificate authorities are passed over. */
export class KnownHost {
  readonly #keys: HostKey[] = [];

  /** `alias` is `host`, or `[host]:port`. */
  constructor(knownHosts: string, alias: string) {
    for (const line of knownHosts.split('\n')) {
      const fields = line.trim().split(/\s+/);
      const marker = fields[0]?.startsWith('@') ? fields.shift() : undefined;
      const [hosts, type, key] = fields;
      if (!hosts || !type || !key || hosts.startsWith('#') || (marker && marker !== '@revoked')) continue;
      if (namesHost(hosts, alias))
        this.#keys.push({ type, key: Buffer.from(key, 'base64'), revoked: marker !== undefined });
    }
  }

  /** Puts first the algorithms for which a key is known, since a host shows only one of its keys. */
  prefer<Algorithm extends string>(algorithms: readonly Algorithm[]): Algorithm[] {
    const types = this.#keys.filter(({ key }) => !this.judge(key)).map(({ type }) => type);
    const known = algorithms.filter((algorithm) => types.includes(algorithm.replace(/^rsa-sha2-\d+$/, 'ssh-rsa')));
    return [...new Set([...known, ...algorithms])];
  }

  /** Undefined if the key is this host's. */
  judge(offered: Buffer): HostKeyFault | undefined {
    const same = this.#keys.filter(({ key }) => key.equals(offered));
    if (same.length > 0) return same.some(({ revoked }) => revoked) ? 'revoked' : undefined;
    return this.#keys.some(({ revoked }) => !revoked) ? 'changed' : 'unknown';
  }
}

function namesHost(hosts: string, alias: string): boolean {
  const [, salt, hash] = /^\|1\|([^|]+)\|(.+)$/.exec(hosts) ?? [];
  if (salt) return createHmac('sha1', Buffer.from(salt, 'base64')).update(alias).digest('base64') === hash;
  const matching = hosts
    .toLowerCase()
    .split(',')
    .filter((pattern) => matches(pattern.replace(/^!/, ''), alias));
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith('!'));
}

function matches(pattern: string, alias: string): boolean {
  const source = pattern
    .replace(/[^\w*?]/g, '\\$&')
    .replace(/\*+/g, '.*')
    .replaceAll('?', '.');
  return new RegExp(`^${source}$`).test(alias);
}
