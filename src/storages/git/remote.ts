import { MollyError } from '../../model/errors.js';
import { quote } from '../../model/path.js';
import type { Site } from '../remote/site.js';
import { explainHostKey, LOGIN_REFUSED } from '../remote/ssh-login.js';
import { GitFailure, type Invocation, runGit } from './program.js';
import { Relay } from './relay.js';
import { findRoutes, type Route } from './routes.js';

/** Older versions ignore `http.curloptResolve`, and would dial an address that nobody checked. */
const OLDEST_GIT = { major: 2, minor: 37 };

const NO_REPOSITORY = /repository '.*' not found|repository not found|does not appear to be a git repository/i;
const NO_PUSHING =
  /returned error: 403|permission to .* denied|read[- ]only|not allowed to push|unable to create temporary object/i;
const HTTP_LOGIN_REFUSED = /could not read (?:Username|Password)|Authentication failed|returned error: 40[13]/;

/** What a ref of the remote points at. */
export interface Head {
  /** Its full name. */
  readonly ref: string;
  /** For an annotated tag, the id of the tag itself. */
  readonly id: string;
}

type Environment = Invocation['environment'];

export async function checkGitVersion(site: Site, directory: string): Promise<void> {
  const [, major, minor] = /(\d+)\.(\d+)/.exec(await runGit(site, ['version'], { directory })) ?? [];
  if (Number(major) > OLDEST_GIT.major || Number(minor) >= OLDEST_GIT.minor) return;
  throw new MollyError(
    'UNAVAILABLE',
    `Git storages need git ${OLDEST_GIT.major}.${OLDEST_GIT.minor} or later, not ${major}.${minor}.`,
  );
}

/** `ls-remote` downloads every ref and matches its patterns afterwards. Only these options narrow what it asks for. */
function narrowing(ref: string): string[] {
  return (
    /^refs\/(heads|tags)\//
      .exec(ref)
      ?.slice(1)
      .map((kind) => `--${kind}`) ?? []
  );
}

/** Whether `find` downloads every ref to find this one, as it does for the default branch. */
export function isCostlyToFind(name: string | undefined): boolean {
  return name === undefined || (name.startsWith('refs/') && narrowing(name).length === 0);
}

/** The commands that talk to the remote repository, for the length of one listing or write. */
export class Remote {
  readonly #site: Site;
  readonly #scratch: string;
  readonly #relay: Relay | undefined;
  #routes: readonly Route[] = [];

  private constructor(site: Site, scratch: string, relay: Relay | undefined) {
    this.#site = site;
    this.#scratch = scratch;
    this.#relay = relay;
  }

  static async use<T>(site: Site, scratch: string, work: (remote: Remote) => Promise<T>): Promise<T> {
    const relay = site.context.proxy && site.url.host ? await Relay.open(site) : undefined;
    try {
      const remote = new Remote(site, scratch, relay);
      remote.#routes = await findRoutes(site, scratch, relay);
      return await work(remote);
    } finally {
      relay?.close();
    }
  }

  /** A short name means a branch, or else a tag. */
  async find(name: string | undefined): Promise<Head> {
    const wanted =
      name === undefined ? ['HEAD'] : name.startsWith('refs/') ? [name] : [`refs/heads/${name}`, `refs/tags/${name}`];
    for (const ref of wanted) {
      const options = ['--symref', ...narrowing(ref)];
      const output = await this.#run(({ url, fetchOptions = [] }) => [
        'ls-remote',
        ...options,
        ...fetchOptions,
        '--',
        url,
        ref,
      ]);
      const rows = output.split('\n').map((line) => line.split('\t'));
      const values = rows.filter((row) => row[1] === ref).map(([value = '']) => value);
      const id = values.find((value) => /^[\da-f]+$/.test(value));
      const target = values.find((value) => /^ref: refs\/[^\s:*]+$/.test(value))?.slice('ref: '.length);
      if (id) return { id, ref: target ?? ref };
    }
    throw new MollyError(
      'NOT_FOUND',
      name === undefined
        ? 'The repository has no commit on its default branch. Push one, or name a branch after a #.'
        : `The repository has no branch or tag ${quote(name)}.`,
    );
  }

  /** Fetches the newest commit of a ref, without its history, into the local ref `as`. */
  async fetch(ref: string, as: string, repository: Environment): Promise<void> {
    const options = ['--quiet', '--depth=1', '--no-tags', '--no-recurse-submodules', '--no-write-fetch-head'];
    await this.#run(
      ({ url, fetchOptions = [] }) => ['fetch', ...options, ...fetchOptions, '--', url, `+${ref}:${as}`],
      repository,
    );
  }

  /** Moves the branch to `commit` only if it is still at `from`, so that a branch that was wound back stays so. */
  async push(commit: string, from: Head, repository: Environment): Promise<void> {
    const options = ['--porcelain', '--no-verify', `--force-with-lease=${from.ref}:${from.id}`];
    await this.#run(
      ({ url, pushOptions = [] }) => ['push', ...options, ...pushOptions, '--', url, `${commit}:${from.ref}`],
      repository,
      explainPush,
    );
  }

  async #run(
    args: (route: Route) => string[],
    repository?: Environment,
    explainFirst?: typeof explainPush,
  ): Promise<string> {
    const [route, ...others] = this.#routes;
    if (!route) throw this.#site.unavailable('it has no address');
    try {
      const environment = { ...route.environment, ...repository };
      return await runGit(this.#site, args(route), { ...route, directory: this.#scratch, environment });
    } catch (error) {
      if (!(error instanceof GitFailure)) throw error;
      if (this.#relay?.failure) throw this.#relay.failure;
      if (others.length === 0 || !/^ssh: connect to host/m.test(error.stderr))
        throw explainFirst?.(error) ?? explain(this.#site, error);
      this.#routes = others;
      return this.#run(args, repository, explainFirst);
    }
  }
}

function explainPush({ stdout, stderr, message }: GitFailure): MollyError | undefined {
  const rejection = /^!\t.*\t\[(?:remote )?rejected\] \((.*)\)/m.exec(stdout)?.[1];
  const isStopped = rejection === undefined || rejection.includes('unpacker error');
  if (isStopped && NO_PUSHING.test(stderr))
    return new MollyError('READ_ONLY', `The repository takes no push from this login: ${message}.`);
  if (rejection === undefined) return undefined;
  const remarks = stderr.match(/(?<=^remote: ).*\S/gm)?.slice(0, 3) ?? [];
  const why = rejection === 'stale info' ? 'the branch has just moved. Try again' : [rejection, ...remarks].join('; ');
  return new MollyError('CONFLICT', `Nothing was written, because the push was rejected: ${why}.`);
}

/** A failure that is not plainly the remote's stays a `GitFailure`: the cache may be at fault. */
function explain(site: Site, failure: GitFailure): Error {
  const { stderr } = failure;
  if (NO_REPOSITORY.test(stderr))
    return new MollyError('NOT_FOUND', 'There is no such repository, or this login may not see it.');
  if (HTTP_LOGIN_REFUSED.test(stderr))
    return site.unavailable('it refused the login. Check the user and the password or token');
  if (/returned error: 3\d\d/.test(stderr)) {
    return site.unavailable(
      'it redirects, and redirects are not followed. Register the final URL, which often ends in .git',
    );
  }
  if (/Permission denied \(/.test(stderr)) return site.unavailable(LOGIN_REFUSED);
  if (!stderr.includes('Host key verification failed')) return failure;
  const fault = stderr.includes('REVOKED') ? 'revoked' : stderr.includes('HAS CHANGED') ? 'changed' : 'unknown';
  return site.unavailable(explainHostKey(site, fault));
}
