import fs from 'node:fs/promises';
import path from 'node:path';
import { MollyError } from '../../model/errors.js';
import { decode } from '../../model/path.js';
import { withBrackets } from '../../tools/brackets.js';
import { basicToken } from '../credentials.js';
import type { Site } from '../remote/site.js';
import { readSshLogin } from '../remote/ssh-login.js';
import { checkRoots } from '../roots.js';
import { GitFailure, type Invocation, runGit } from './program.js';
import type { Relay } from './relay.js';

const ORPHAN_GRACE_SECONDS = 30;
const LONGEST_SSH_CONNECT_SECONDS = 10;

/** One way to the remote repository. */
export interface Route extends Pick<Invocation, 'settings' | 'environment'> {
  /** Holds no credential. */
  readonly url: string;
  readonly fetchOptions?: readonly string[];
  readonly pushOptions?: readonly string[];
}

/**
 * The permitted ways to the repository, best first; with a `relay`, the one through it. Files that they need go in
 * `scratch`, where git must run.
 */
export function findRoutes(site: Site, scratch: string, relay: Relay | undefined): Promise<Route[]> {
  if (site.url.scheme === 'git+file') return overFiles(site, scratch);
  return (site.url.scheme === 'git+ssh' ? overSsh : overHttp)(site, scratch, relay);
}

async function overHttp(site: Site, scratch: string, relay: Relay | undefined): Promise<Route[]> {
  const { scheme, authority, port, pathname } = site.url;
  const way: Record<string, string> = relay
    ? { 'http.proxy': `socks4a://${relay.address}:${relay.port}` }
    : { 'http.curloptResolve': `*:${port}:${(await site.addresses()).map(withBrackets).join(',')}` };
  const credentials = await site.credentials();
  const settings: Record<string, string> = {
    ...way,
    // Ends a git that outlives a killed server, and so is past our own time-out.
    'http.lowSpeedLimit': '1',
    'http.lowSpeedTime': String(Math.ceil(site.url.timeoutMs / 1000) + ORPHAN_GRACE_SECONDS),
  };
  if (credentials.user || credentials.password) {
    settings['http.extraHeader'] = `Authorization: Basic ${basicToken(credentials)}`;
  }
  if (credentials.ca) {
    settings['http.sslCAInfo'] = path.join(scratch, 'ca');
    await fs.writeFile(settings['http.sslCAInfo'], `${credentials.ca}\n`);
  }
  return [{ url: `${scheme.slice('git+'.length)}://${authority}${pathname}`, settings }];
}

async function overSsh(site: Site, scratch: string, relay: Relay | undefined): Promise<Route[]> {
  const addresses = relay ? [relay.address] : await site.addresses();
  const { user, keys, agent, knownHosts, hostAlias } = await readSshLogin(site);
  // Copies, because ssh refuses a key that others may read, as mounted secrets often are.
  const put = (name: string, text: string): Promise<void> =>
    fs.writeFile(path.join(scratch, name), `${text}\n`, { mode: 0o600 });
  await Promise.all([put('known_hosts', knownHosts), ...keys.map((key, index) => put(`key${index}`, key))]);
  const port = relay?.port ?? site.url.port;
  const common = [
    `User ${user}`,
    `Port ${port}`,
    `HostKeyAlias ${hostAlias}`,
    'BatchMode yes',
    'StrictHostKeyChecking yes',
    'UserKnownHostsFile known_hosts',
    'GlobalKnownHostsFile /dev/null',
    'CheckHostIP no',
    'UpdateHostKeys no',
    `ConnectTimeout ${LONGEST_SSH_CONNECT_SECONDS}`,
    'ServerAliveInterval 15',
    ...(keys.length > 0 ? keys.map((_, index) => `IdentityFile key${index}`) : ['IdentityFile none']),
  ];
  return Promise.all(
    addresses.map(async (address, index) => {
      await put(`ssh${index}`, [`HostName ${address.replaceAll('%', '%%')}`, ...common].join('\n'));
      return {
        url: `ssh://${site.url.authority.replace(/\d+$/, String(port))}${site.url.pathname}`,
        // Git hands this command to a shell, so no part of the URL is in it.
        environment: { GIT_SSH_COMMAND: `ssh -F ssh${index}`, GIT_SSH_VARIANT: 'ssh', SSH_AUTH_SOCK: agent },
      };
    }),
  );
}

async function overFiles(site: Site, scratch: string): Promise<Route[]> {
  const { roots } = site.context;
  const given = path.resolve(decode(site.url.pathname));
  const real = await fs.realpath(given).catch(() => undefined);
  checkRoots(roots, real ?? given);
  const missing = new MollyError('NOT_FOUND', `There is no git repository at ${given}.`);
  if (real === undefined) throw missing;

  // A `.git` file, a linked work tree and borrowed objects can each lead somewhere else.
  const inner = path.join(real, '.git');
  const GIT_DIR = await fs.access(inner).then(
    () => inner,
    () => real,
  );
  const ask = (...args: string[]): Promise<string> =>
    runGit(site, args, { directory: scratch, environment: { GIT_DIR }, settings: { 'core.quotePath': 'false' } });
  const places = await ask(
    'rev-parse',
    '--path-format=absolute',
    '--git-dir',
    '--git-common-dir',
    '--git-path',
    'objects',
  ).catch((error: unknown) => {
    throw error instanceof GitFailure ? missing : error;
  });
  const [url = real, common = real, objects = real] = places.trimEnd().split('\n');
  const borrows = await fs.access(path.join(objects, 'info/alternates')).then(
    () => true,
    () => false,
  );
  const borrowed = borrows ? ((await ask('count-objects', '-v')).match(/(?<=^alternate: ).*/gm) ?? []) : [];
  for (const place of [url, common, objects, ...borrowed]) checkRoots(roots, await fs.realpath(place));

  // Here the other side runs as the server's user too, and gets none of the settings of this side.
  return [
    {
      url,
      fetchOptions: ["--upload-pack=git -c 'safe.directory=*' upload-pack --strict"],
      pushOptions: ['--receive-pack=git -c core.hooksPath=/dev/null -c core.fsmonitor=false receive-pack'],
    },
  ];
}
