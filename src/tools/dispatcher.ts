import { createRequire } from 'node:module';
import { isIP, type LookupFunction } from 'node:net';
import type { Agent, buildConnector } from 'undici';
import type { HostGuard } from './host-guard.js';
import { openTunnel } from './tunnel.js';

export interface DispatcherOptions {
  readonly guard: HostGuard;
  /** The URL of an HTTP proxy. The proxy variables of the environment are never read. */
  readonly proxy?: string | undefined;
  readonly connectTimeoutMs: number;
  /** PEM texts: the certificates to trust in place of the usual ones, and the client's own. */
  readonly tls?: Readonly<Partial<Record<'ca' | 'cert' | 'key', string | undefined>>> | undefined;
}

/**
 * An HTTP client that connects only where the guard allows, and follows no redirect. Callers time their own
 * requests. undici is loaded here, so that a server with no hook or source starts without it.
 */
export function createDispatcher({ guard, proxy, connectTimeoutMs, tls }: DispatcherOptions): Agent {
  const undici = createRequire(import.meta.url)('undici') as typeof import('undici');
  const lookup: LookupFunction = (host, _options, found) =>
    void guard.resolve(host).then(
      (addresses) =>
        found(
          null,
          addresses.map((address) => ({ address, family: isIP(address) })),
        ),
      (error: Error) => found(error, []),
    );
  const dial = undici.buildConnector({ ...tls, lookup, autoSelectFamily: true, timeout: connectTimeoutMs });

  async function connect(target: buildConnector.Options, done: buildConnector.Callback): Promise<void> {
    // An address is dialled without a look-up, so `lookup` alone would let it by.
    guard.check(target.hostname);
    if (!proxy) return dial(target, done);
    const isSecure = target.protocol === 'https:';
    const port = Number(target.port) || (isSecure ? 443 : 80);
    const signal = AbortSignal.timeout(connectTimeoutMs);
    const httpSocket = await openTunnel({ proxy, guard, host: target.hostname, port, signal });
    return isSecure ? dial({ ...target, httpSocket }, done) : done(null, httpSocket);
  }

  return new undici.Agent({
    connect: (target, done) => void connect(target, done).catch((error: Error) => done(error, null)),
    headersTimeout: 0,
    bodyTimeout: 0,
  });
}
