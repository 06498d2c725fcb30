import { formatOf, isIgnoredName } from '../../model/file-name.js';
import { decode } from '../../model/path.js';
import { badUrl, parseRemoteUrl, type RemoteUrl } from '../remote/url.js';

const OUR_PARAMETER = /^(?:file|credentials|timeout)(?:=|$)/;

export interface FilePlace {
  readonly file: string;
  /** The path and query to ask for. */
  readonly target: string;
}

export interface ParametersPlace {
  readonly prefix: string;
  readonly endpoint: RemoteUrl | undefined;
}

export function locateFile({ pathname, query, parameters }: RemoteUrl): FilePlace {
  const file = parameters.get('file') ?? decode(pathname.slice(pathname.lastIndexOf('/') + 1));
  if (!formatOf(file) || file.split('/').some((name) => name === '' || isIgnoredName(name))) {
    throw badUrl(
      'must end in the name of a config file, or give one, as in ?file=flags.yml. A repository starts with git+https://',
    );
  }
  // The others stay as they were written, since they may be signed.
  const theirs = query.split('&').filter((parameter) => parameter !== '' && !OUR_PARAMETER.test(decode(parameter)));
  return { file, target: theirs.length > 0 ? `${pathname}?${theirs.join('&')}` : pathname };
}

/** Empty, or with a final slash and no first one. `login` names the fields of a set that take a password's place. */
export function locatePrefix({ pathname, user, password }: RemoteUrl, login?: string): string {
  if (login && (user || password)) throw badUrl(`takes no user or password. Put ${login} in a credential set`);
  const names = decode(pathname).split('/').filter(Boolean);
  if (names.some((name) => name === '.' || name === '..')) throw badUrl('must give a prefix without . or ..');
  return names.map((name) => `${name}/`).join('');
}

export function locateMount(url: RemoteUrl): string {
  const prefix = locatePrefix(url, 'TOKEN, ROLE_ID or ROLE');
  if (prefix === '') throw badUrl('needs the path of a KV engine, as in vault+https://HOST:8200/secret');
  return prefix;
}

export function locateNamespace(url: RemoteUrl): string {
  if (locatePrefix(url, 'TOKEN') === '' && /^[a-z\d][a-z\d-]*$/.test(url.authority)) return url.authority;
  throw badUrl('must name only a namespace, as in kubernetes://default. The server is the SERVER of a credential set');
}

export function locateParameters(url: RemoteUrl): ParametersPlace {
  const prefix = locatePrefix(url, 'ACCESS_KEY_ID and SECRET_ACCESS_KEY');
  if (!/^[a-z]+(?:-[a-z]+)+-\d+$/.test(url.authority)) throw badUrl('needs a region, as in ssm://eu-west-1/app');
  if (!url.parameters.has('credentials')) throw badUrl("needs ?credentials=NAME. The machine's own are never used");
  const endpoint = url.parameters.get('endpoint');
  if (endpoint === undefined) return { prefix, endpoint };
  if (!isOrigin(endpoint)) throw badUrl('needs an endpoint such as https://HOST:PORT, with nothing after it');
  return { prefix, endpoint: parseRemoteUrl(endpoint) };
}

function isOrigin(text: string): boolean {
  return /^https?:\/\/[^/?#@\\]+\/?$/.test(text) && URL.canParse(text);
}

export function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}
