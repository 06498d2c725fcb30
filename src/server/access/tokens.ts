import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { adminGrant, type Grant, Rights } from '../../model/rights.js';

/** A token that was accepted. It follows the token's entry as that is edited. */
export interface Session {
  readonly rights: Rights;
  /** Aborted when the token is removed. */
  readonly revoked: AbortSignal;
  /** Told when its rights are edited. Until then they are the same object. */
  readonly watchers: Set<() => void>;
}

export interface TokenEntry {
  /** The SHA-256 of the token, in lower-case hex. */
  readonly sha256: string;
  readonly grant: Grant;
}

interface Known extends Session {
  rights: Rights;
  readonly digest: Buffer;
  readonly revoker: AbortController;
}

export const digestOf = (token: string): string => hash('sha256', token);
export const newToken = (): string => `molly_${randomBytes(32).toString('base64url')}`;

/** Compares digests, so that the time taken tells nothing of either text, nor of its length. */
export function isSameSecret(a: string, b: string): boolean {
  return timingSafeEqual(hash('sha256', a, 'buffer'), hash('sha256', b, 'buffer'));
}

function know(sha256: string, rights: Rights): Known {
  const revoker = new AbortController();
  setMaxListeners(0, revoker.signal);
  return { rights, revoked: revoker.signal, watchers: new Set(), revoker, digest: Buffer.from(sha256, 'hex') };
}

/** The token of a Bearer header, or the password of a Basic one. */
function tokenIn(authorization: string): string | undefined {
  const [, scheme, credentials = ''] = /^(bearer|basic) +(.+)$/i.exec(authorization) ?? [];
  if (scheme?.toLowerCase() !== 'basic') return scheme && credentials;
  const login = Buffer.from(credentials, 'base64').toString();
  return login.includes(':') ? login.slice(login.indexOf(':') + 1) : undefined;
}

export class Tokens {
  /** Whether everyone is an admin. That is decided at the start, so no edit of a tokens file can bring it about. */
  readonly isOpen: boolean;
  readonly #everyone = know('', new Rights(adminGrant()));
  #known = new Map<string, Known>();

  constructor(isOpen: boolean) {
    this.isOpen = isOpen;
  }

  authenticate(authorization: string | undefined): Session | undefined {
    if (this.isOpen) return this.#everyone;
    const token = authorization === undefined ? undefined : tokenIn(authorization);
    if (!token) return undefined;
    // Only digests are compared here: how much of one matches says nothing of the token behind it.
    const sha256 = digestOf(token);
    const known = this.#known.get(sha256);
    return known && timingSafeEqual(known.digest, Buffer.from(sha256, 'hex')) ? known : undefined;
  }

  replace(entries: readonly TokenEntry[]): void {
    const earlier = this.#known;
    this.#known = new Map(
      entries.map(({ sha256, grant }) => {
        const known = earlier.get(sha256) ?? know(sha256, new Rights(grant));
        if (!isDeepStrictEqual(known.rights.grant, grant)) {
          known.rights = new Rights(grant);
          for (const watcher of known.watchers) watcher();
        }
        return [sha256, known];
      }),
    );
    for (const [sha256, { revoker }] of earlier) if (!this.#known.has(sha256)) revoker.abort();
  }
}
