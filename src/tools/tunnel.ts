import http from 'node:http';
import https from 'node:https';
import { isIP, type Socket } from 'node:net';
import { codeOf, MollyError, messageOf } from '../model/errors.js';
import { decode } from '../model/path.js';
import { withBrackets, withoutBrackets } from './brackets.js';
import type { HostGuard } from './host-guard.js';

/** Throws BAD_INPUT for what is no HTTP proxy's URL. The message never quotes it, as it may hold a password. */
export function checkProxy(proxy: string): URL {
  const url = URL.canParse(proxy) ? new URL(proxy) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.pathname === '/' && !url.search && !url.hash) return url;
  throw new MollyError('BAD_INPUT', '--proxy takes a URL such as http://proxy.example.com:3128, or one with https.');
}

export interface Tunnel {
  readonly proxy: string;
  readonly guard: HostGuard;
  readonly host: string;
  readonly port: number;
  /** Ends the attempt, but not a tunnel that is open. */
  readonly signal: AbortSignal;
}

/** Connects to a host by the proxy's CONNECT. The guard judges the host; the proxy is the operator's own choice. */
export async function openTunnel({ proxy, guard, host, port, signal }: Tunnel): Promise<Socket> {
  const url = checkProxy(proxy);
  let failure: unknown;
  for (const target of await guard.forProxy(host)) {
    try {
      return await connect(url, `${withBrackets(target)}:${port}`, signal);
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}

function connect(proxy: URL, authority: string, signal: AbortSignal): Promise<Socket> {
  const { protocol, hostname, port, username, password } = proxy;
  const headers: Record<string, string> = { host: authority };
  if (username || password) {
    headers['proxy-authorization'] =
      `Basic ${Buffer.from(`${decode(username)}:${decode(password)}`).toString('base64')}`;
  }
  const host = withoutBrackets(hostname);
  return new Promise((resolve, reject) => {
    // Without `servername`, the proxy's certificate would be checked against the Host header.
    const options = { host, port, servername: isIP(host) ? '' : host, method: 'CONNECT', path: authority, headers };
    const request = (protocol === 'https:' ? https : http).request({ ...options, agent: false });
    const fail = (why: string): void => {
      signal.removeEventListener('abort', giveUp);
      reject(new MollyError('UNAVAILABLE', `The proxy ${proxy.host} ${why}.`));
      request.destroy();
    };
    const giveUp = (): void => fail(`did not connect to ${authority} in time`);
    request.on('error', (error) => fail(`can't be reached (${codeOf(error) ?? messageOf(error)})`));
    request.on('connect', ({ statusCode = 0 }, socket, head) => {
      if (statusCode < 200 || statusCode > 299) {
        socket.destroy();
        return fail(`answered ${statusCode} when asked for ${authority}`);
      }
      signal.removeEventListener('abort', giveUp);
      // An SSH server speaks first, so its greeting may have come with the proxy's answer.
      if (head.length > 0) socket.unshift(head);
      resolve(socket.setNoDelay(true));
    });
    signal.addEventListener('abort', giveUp);
    if (signal.aborted) giveUp();
    else request.end();
  });
}
