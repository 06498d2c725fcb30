import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import { codeOf, MollyError, messageOf } from '../../model/errors.js';
import { openTunnel } from '../../tools/tunnel.js';
import { basicToken, type Credentials, openSet, readCredentials } from '../credentials.js';
import type { StorageContext } from '../storage.js';
import type { RemoteUrl } from './url.js';

/** Shorter ones are stand-ins beside a token, and hiding them would garble every message. */
const SHORTEST_SECRET = 4;
/** Tokens come and go for as long as the server runs. */
const MOST_SECRETS = 100;
const SECRET_FIELD = /TOKEN|SECRET|JWT/;

/** Where a remote storage is, and what it takes to get in. */
export class Site {
  readonly url: RemoteUrl;
  readonly context: StorageContext;
  /** Has the storage listed again. */
  onChange: (() => void) | undefined;
  readonly #closing = new AbortController();
  readonly #secrets = new Set<string>();
  readonly #waiting = new Set<(error: Error) => void>();

  constructor(url: RemoteUrl, context: StorageContext) {
    this.url = url;
    this.context = context;
  }

  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  async credentials(): Promise<Credentials> {
    const credentials = await this.inTime(readCredentials(this.url, this.context));
    const { user, password } = credentials;
    const overHttp = this.url.scheme.includes('http') && (user || password);
    const isUserSecret = !password || password === 'x-oauth-basic' || password.length < SHORTEST_SECRET;
    for (const secret of [overHttp && basicToken(credentials), password, overHttp && isUserSecret && user]) {
      if (secret) this.hide(secret);
    }
    return credentials;
  }

  /** Further fields of the credential set, read anew each time. `endpoint` is where they go, if not to the URL's host. */
  async fields<Name extends string>(
    names: readonly Name[],
    endpoint?: RemoteUrl,
  ): Promise<Record<Name, string | undefined>> {
    const read = await this.inTime(openSet(this.url, this.context, endpoint));
    const found = await this.inTime(Promise.all(names.map(async (name) => [name, await read(name)] as const)));
    for (const [name, value] of found) {
      // As while it is being rewritten. A request with no token may be shown fewer keys, which would pass for deleted.
      if (name === 'TOKEN' && value === '') throw this.unavailable('the file that holds its TOKEN is empty');
      if (value && SECRET_FIELD.test(name)) this.hide(value);
    }
    return Object.fromEntries(found) as Record<Name, string | undefined>;
  }

  /** Keeps a secret out of every later message. */
  hide(secret: string): void {
    if (secret.length < SHORTEST_SECRET) return;
    this.#secrets.delete(secret);
    this.#secrets.add(secret);
    for (const oldest of this.#secrets) if (this.#secrets.size > MOST_SECRETS) this.#secrets.delete(oldest);
  }

  /** The addresses that may be dialled now. */
  async addresses(): Promise<string[]> {
    try {
      return await this.inTime(this.context.hosts.resolve(this.url.host));
    } catch (error) {
      if (error instanceof MollyError) throw error;
      throw this.unavailable(`its name does not resolve (${codeOf(error) ?? messageOf(error)})`);
    }
  }

  /** A connection to the host, through the proxy if there is one. Without one, it may still be connecting. */
  async connect(): Promise<Socket> {
    const { host, port } = this.url;
    const { proxy, hosts: guard } = this.context;
    if (!proxy) return connect({ host, port, noDelay: true, ...pinnedTo(await this.addresses()) });
    const over = new AbortController();
    return this.inTime(openTunnel({ proxy, guard, host, port, signal: over.signal })).finally(() => over.abort());
  }

  /** Stops waiting for `work` after the time-out, or when the storage is closed. The caller ends the work itself. */
  inTime<T>(work: Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const timer = setTimeout(() => fail(this.#timedOut()), this.url.timeoutMs);
      const leave = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(fail);
      };
      const fail = (error: Error): void => {
        leave();
        reject(error);
      };
      this.#waiting.add(fail);
      work.then((result) => {
        leave();
        resolve(result);
      }, fail);
      if (this.closed.aborted) fail(this.closed.reason);
    });
  }

  unavailable(why: string): MollyError {
    const place = this.url.host ? this.url.authority : 'The repository';
    return new MollyError('UNAVAILABLE', `${place} is unavailable: ${why.replace(/\.$/, '')}.`);
  }

  /** Hides the secrets in use, in case the other side echoes one. */
  redact(message: string): string {
    return [...this.#secrets].reduce((text, secret) => text.replaceAll(secret, '***'), message);
  }

  close(): void {
    this.#closing.abort(new MollyError('UNAVAILABLE', 'The storage is closed.'));
    for (const fail of this.#waiting) fail(this.closed.reason);
  }

  #timedOut(): MollyError {
    return this.unavailable(`no answer within ${this.url.timeoutMs / 1000} s. If it is only slow, raise ?timeout=`);
  }
}

/** Options for `socket.connect` that try the given addresses in turn, and never ask DNS again. */
export function pinnedTo(addresses: readonly string[]): { lookup: LookupFunction; autoSelectFamily: true } {
  const all = addresses.map((address) => ({ address, family: isIP(address) }));
  return { lookup: (_host, _options, answer) => process.nextTick(answer, null, all), autoSelectFamily: true };
}
