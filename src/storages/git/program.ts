import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { codeOf, MollyError } from '../../model/errors.js';
import type { Site } from '../remote/site.js';

const MOST_STDERR = 16_384;
const MOST_STDOUT = 256 * 1024 * 1024;

const SETTINGS: Readonly<Record<string, string>> = {
  'core.hooksPath': '/dev/null',
  'http.followRedirects': 'false',
  // Each fetch leaves an older head unreachable. Git clears those out now and then, before the fetch ends.
  'gc.autoDetach': 'false',
  'maintenance.autoDetach': 'false',
  'gc.pruneExpire': 'now',
  'fetch.unpackLimit': '1',
};

export interface Invocation {
  /** Also git's home, so that it finds no `.netrc` or settings of the server's user. */
  readonly directory: string;
  /** Git settings. They go through the environment, since anyone can read a process's arguments. */
  readonly settings?: Readonly<Record<string, string>>;
  readonly environment?: Readonly<Record<string, string | undefined>>;
  readonly input?: Buffer;
}

/** Git ran and failed. */
export class GitFailure extends Error {
  readonly stdout: string;
  readonly stderr: string;

  constructor(stdout: string, stderr: string) {
    const lines = stderr.split(/[\r\n]+/).map((line) => line.replace(/^(?:fatal|error): /, '').trim());
    const said = lines.filter((line) => !/^(?:$|hint:|Please make sure you|and the repository exists)/.test(line));
    super(said.slice(0, 5).join('; ') || 'git ended without saying why');
    this.stdout = stdout;
    this.stderr = stderr;
  }
}

/** All that git sees of the server's environment. Windows spells `Path` in any case, and needs its `SystemRoot`. */
export function inherited(environment: NodeJS.ProcessEnv, platform = process.platform): NodeJS.ProcessEnv {
  if (platform !== 'win32') return { PATH: environment.PATH ?? '/usr/local/bin:/usr/bin:/bin' };
  return Object.fromEntries(Object.entries(environment).filter(([name]) => /^(?:path|systemroot)$/i.test(name)));
}

/** Starts git in a process group of its own. */
export function startGit(site: Site, args: readonly string[], invocation: Invocation): ChildProcessWithoutNullStreams {
  site.closed.throwIfAborted();
  const settings = Object.entries({ ...SETTINGS, ...invocation.settings });
  const env: NodeJS.ProcessEnv = {
    ...inherited(site.context.environment),
    HOME: invocation.directory,
    LC_ALL: 'C',
    // Git must not take a repository that happens to hold the data directory for its own.
    GIT_DIR: invocation.directory,
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_CONFIG_GLOBAL: '/dev/null',
    GIT_TERMINAL_PROMPT: '0',
    GIT_NO_LAZY_FETCH: '1',
    GIT_ALLOW_PROTOCOL: site.url.scheme.slice('git+'.length),
    GIT_CONFIG_COUNT: String(settings.length),
    ...invocation.environment,
  };
  for (const [index, [key, value]] of settings.entries()) {
    env[`GIT_CONFIG_KEY_${index}`] = key;
    env[`GIT_CONFIG_VALUE_${index}`] = value;
  }
  const child = spawn('git', args, { cwd: invocation.directory, env, detached: true });
  // Git may end before it has read its input; its exit status tells why.
  child.stdin.on('error', () => undefined);
  return child;
}

/** Ends git and all that it started, such as ssh. */
export function killGit({ pid }: ChildProcessWithoutNullStreams): void {
  try {
    if (pid !== undefined) process.kill(-pid, 'SIGKILL');
  } catch (error) {
    if (codeOf(error) !== 'ESRCH' && codeOf(error) !== 'EPERM') throw error;
  }
}

/** Answers what git printed. Throws `GitFailure`, or UNAVAILABLE if git is missing or runs out of time. */
export async function runGit(site: Site, args: readonly string[], invocation: Invocation): Promise<string> {
  const child = startGit(site, args, invocation);
  const ended = new Promise<string>((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    let stderr = '';
    child.stdout.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > MOST_STDOUT) reject(site.unavailable('it lists too many files or refs'));
      else chunks.push(chunk);
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      if (stderr.length < MOST_STDERR) stderr += text;
    });
    child.on('error', (error) => {
      reject(new MollyError('UNAVAILABLE', `The git program can't be started (${codeOf(error)}). Is it installed?`));
    });
    child.on('close', (status) => {
      const stdout = Buffer.concat(chunks).toString();
      if (status === 0) resolve(stdout);
      else reject(new GitFailure(stdout, stderr));
    });
  });
  child.stdin.end(invocation.input);
  try {
    return await site.inTime(ended);
  } catch (error) {
    if (!(error instanceof GitFailure)) killGit(child);
    throw error;
  }
}
