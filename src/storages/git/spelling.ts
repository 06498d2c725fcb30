import { publicPath, schemeOf } from '../remote/public-path.js';

/** Our spelling, without credentials, of a repository's address as forges print it. Undefined for any other path. */
export function gitSpelling(path: string): string | undefined {
  const [, user, host, repository = ''] = /^([\w.-]+)@([\w.-]+):\/?(.+)$/.exec(path) ?? [];
  if (user === 'git' || /\.git\/?(?:[?#]|$)/.test(repository)) return `git+ssh://${user}@${host}/${repository}`;
  const scheme = schemeOf(path);
  const isOverHttp = /^https?:\/\/[^/]+\/[^?#]*\.git\/?(?:[?#]|$)/i.test(path) && !/[?&]file=/.test(path);
  return scheme === 'ssh' || isOverHttp ? publicPath(`git+${path}`) : undefined;
}
