import { MollyError } from '../../model/errors.js';
import { decode } from '../../model/path.js';
import { withoutBrackets } from '../../tools/brackets.js';

/** By what follows a scheme's `+`, or by all of it. */
const DEFAULT_PORTS: Readonly<Record<string, number>> = {
  https: 443,
  http: 80,
  ssh: 22,
  sftp: 22,
  postgres: 5432,
};
const DEFAULT_TIMEOUT_SECONDS = 30;
const LONGEST_TIMEOUT_SECONDS = 3600;

/** A remote storage's URL, checked. */
export interface RemoteUrl {
  readonly scheme: string;
  /** A name, or an address without brackets. Empty for `git+file`. */
  readonly host: string;
  readonly port: number;
  /** `host:port`, with an IPv6 address in brackets. A namespace or a region has no port. */
  readonly authority: string;
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** Still percent-encoded, as are the query and the fragment. */
  readonly pathname: string;
  readonly query: string;
  readonly fragment: string;
  readonly parameters: ReadonlyMap<string, string>;
  readonly timeoutMs: number;
}

/** The message never quotes the URL: a malformed one may hold a credential anywhere. */
export function badUrl(fault: string): MollyError {
  return new MollyError('BAD_INPUT', `The storage's URL ${fault}.`);
}

/** `known` names the query parameters of this kind, beside those that every kind takes. */
export function parseRemoteUrl(text: string, known: readonly string[] | 'any' = []): RemoteUrl {
  if (!URL.canParse(text) || /\p{Cc}/u.test(decode(text))) {
    throw badUrl('is malformed. A port is a number, and / ? # @ in a password must be percent-encoded');
  }
  const url = new URL(text);
  const scheme = url.protocol.slice(0, -1).replace(/^postgresql$/, 'postgres');
  const hostname = scheme === 'git+file' ? checkLocal(url) : canonicalHost(url);
  const port = Number(url.port || (DEFAULT_PORTS[transportOf(scheme)] ?? 0));
  // URLSearchParams would read a plus in a password as a space.
  const parameters = new Map(new URLSearchParams(url.search.replaceAll('+', '%2B')));
  const allowed = known === 'any' ? undefined : [...known, 'credentials', 'timeout'];
  if (allowed && [...parameters.keys()].some((name) => !allowed.includes(name))) {
    throw badUrl(`has an unknown parameter. It takes ${allowed.join(', ')}`);
  }
  const own = allowed && parameters;
  const timeout = Number(parameters.get('timeout') ?? DEFAULT_TIMEOUT_SECONDS);
  if (!(timeout > 0 && timeout <= LONGEST_TIMEOUT_SECONDS)) {
    throw badUrl(`needs a timeout above 0 and up to ${LONGEST_TIMEOUT_SECONDS} seconds`);
  }
  if (url.hash && !scheme.startsWith('git+')) throw badUrl('takes no #. Write it as %23');
  return {
    scheme,
    host: withoutBrackets(hostname),
    port,
    authority: port === 0 ? hostname : `${hostname}:${port}`,
    user: decode(url.username) || own?.get('user') || undefined,
    password: decode(url.password) || own?.get('password') || undefined,
    pathname: url.pathname,
    query: url.search.slice(1),
    fragment: url.hash.slice(1),
    parameters,
    timeoutMs: Math.ceil(timeout * 1000),
  };
}

function transportOf(scheme: string): string {
  return scheme.slice(scheme.indexOf('+') + 1);
}

/** Where the HTTP requests of a URL such as `etcd+https://…` go. */
export function originOf({ scheme, authority }: RemoteUrl): string {
  return `${transportOf(scheme)}://${authority}`;
}

function checkLocal(url: URL): string {
  if (url.host === '' && url.pathname !== '') return '';
  throw badUrl('must give an absolute path, as in git+file:///srv/config.git');
}

/** Spells a host as HTTP clients do, so that the guard and the program that dials agree on what it is. */
function canonicalHost(url: URL): string {
  if (url.pathname.includes('@'))
    throw badUrl('has an @ after its host. Write a / in a password as %2F, and this @ as %40');
  const web = `http://${url.hostname}`;
  const host = URL.canParse(web) ? new URL(web).hostname : '';
  if (/^(?:\w[\w.-]*|\[[\da-f:]+\])$/.test(host) && url.port !== '0') return host;
  throw badUrl('needs a host name or address, and a port above 0');
}
