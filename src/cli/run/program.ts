import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../model/errors.js';
import type { ProcessEntry } from './process-table.js';
import { ProcessTree } from './process-tree.js';
import { say } from './say.js';

const MARK = 'MOLLYDB_RUN_ID';
const LOOK_MS = 25;
/** A shell's codes for a command that is not there, and for one that can't be run. */
const [NOT_FOUND, NOT_RUNNABLE] = [127, 126];

/** False for one that has gone, or is another user's. */
function send(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** One start of the program that `run` looks after, with all that it starts in turn. */
export class Program {
  readonly #ending = new AbortController();
  /** Aborted when the program itself has ended. */
  readonly ended = this.#ending.signal;
  /** Set once it has ended. */
  code = 0;
  readonly #child: ChildProcess | undefined;
  readonly #tree: ProcessTree | undefined;
  /** Those that have had SIGTERM. Many programs take a second one as an order to drop everything. */
  readonly #asked = new Set<number>();

  constructor([command = '', ...args]: readonly string[], environment: NodeJS.ProcessEnv) {
    const id = randomUUID();
    const fail = (error: unknown): void => {
      say(
        `${command} can't be started: ${codeOf(error) === 'E2BIG' ? 'its environment is too large' : codeOf(error)}.`,
      );
      this.#end(codeOf(error) === 'ENOENT' ? NOT_FOUND : NOT_RUNNABLE);
    };
    try {
      this.#child = spawn(command, args, { env: { ...environment, [MARK]: id }, stdio: 'inherit' })
        .on('error', (error) => (this.#tree ? say(`${command} can't be signalled: ${codeOf(error)}.`) : fail(error)))
        .once('exit', (code, signal) => this.#end(code ?? 128 + (signal ? constants.signals[signal] : 0)));
      if (this.#child.pid !== undefined) this.#tree = new ProcessTree(this.#child.pid, `${MARK}=${id}`);
    } catch (error) {
      fail(error);
    }
  }

  /** To the program alone. */
  signal(signal: NodeJS.Signals): void {
    if (this.#tree) this.#child?.kill(signal);
  }

  /** To the whole tree, which is listed first: a child whose parent has died is harder to find. */
  signalAll(signal: NodeJS.Signals): void {
    const pid = this.#child?.pid;
    if (process.platform === 'win32' && pid !== undefined && !this.ended.aborted)
      spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'], { stdio: 'ignore' });
    const others = this.#others().map((member) => member.pid);
    this.signal(signal);
    for (const other of others) send(other, signal);
    if (signal === 'SIGTERM') for (const asked of [pid ?? 0, ...others]) this.#asked.add(asked);
  }

  /** Resolves once the whole tree has gone, so that the next start never competes with it for a port. */
  async stop(graceMs: number): Promise<void> {
    const deadline = performance.now() + graceMs;
    if (!this.ended.aborted) this.signalAll('SIGTERM');
    for (let others = this.#others(); !this.ended.aborted || others.length > 0; others = this.#others()) {
      if (this.ended.aborted) this.#askLeftovers(others);
      await sleep(LOOK_MS);
      if (performance.now() >= deadline) this.signalAll('SIGKILL');
    }
  }

  /** What a stopping process has started for its clean-up is left to finish. */
  #askLeftovers(others: readonly ProcessEntry[]): void {
    const isStopping = new Set(others.map(({ pid }) => pid).filter((pid) => this.#asked.has(pid)));
    for (const { pid, parent } of others) {
      if (!isStopping.has(pid) && !isStopping.has(parent)) send(pid, 'SIGTERM');
      this.#asked.add(pid);
    }
  }

  #others(): ProcessEntry[] {
    return this.#tree?.members(!this.ended.aborted).filter(({ pid }) => send(pid, 0)) ?? [];
  }

  #end(code: number): void {
    this.code = code;
    this.#ending.abort();
  }
}
