import { decode } from '../../model/path.js';
import { badUrl, type RemoteUrl } from '../remote/url.js';

/** What `git check-ref-format` refuses, and a start that could pass for an option or a forced refspec. */
const BAD_REF = /^[-+/]|[\s~^:?*[\\]|\.\.|@\{|\/\/|(?:^|\/)\.|\.lock(?:\/|$)|[/.]$|^@$/;

/** The `#REF:SUBDIR` of a URL. */
export interface GitPlace {
  /** Undefined for the default branch. */
  readonly ref: string | undefined;
  /** Empty for the top of the repository. */
  readonly subdirectory: string;
}

export function locateInRepository(url: RemoteUrl): GitPlace {
  const [ref = '', ...rest] = url.fragment.split(':').map(decode);
  if (BAD_REF.test(ref)) throw badUrl('must name a branch or a tag after its #, as in #main:config');
  const names = rest
    .join(':')
    .split('/')
    .filter((name) => name !== '' && name !== '.');
  if (names.includes('..')) throw badUrl('must name a folder within the repository, without ..');
  if (url.scheme === 'git+ssh') {
    if (url.password) throw badUrl('has a password, but git over SSH takes a key or an agent');
    // Git would read brackets anywhere in the URL as being around a host.
    if (!/^\/[^-[\]][^[\]]*$/.test(decode(url.pathname))) throw badUrl('needs the path of a repository after its host');
  }
  return { ref: ref === '' || ref === 'HEAD' ? undefined : ref, subdirectory: names.join('/') };
}
