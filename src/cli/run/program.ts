import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { codeOf } from '../../model/errors.js';

const PASSED_ON: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGQUIT', 'SIGHUP', 'SIGUSR1', 'SIGUSR2'];
const ENDING: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGQUIT'];
/** A shell's codes for a command that is not there, and for one that can't be run. */
const [NOT_FOUND, NOT_RUNNABLE] = [127, 126];

/** The program that `run` looks after. */
export class Program {
  /** Its exit code, once it has ended other than for a restart. */
  readonly ended: Promise<number>;
  readonly #argv: readonly string[];
  readonly #graceMs: number;
  #end: (code: number) => void = () => undefined;
  #child: ChildProcess | undefined;
  /** The environment to start it with again once it has stopped. */
  #next: NodeJS.ProcessEnv | undefined;
  #killer: NodeJS.Timeout | undefined;
  #isEnding = false;

  constructor(argv: readonly string[], environment: NodeJS.ProcessEnv, graceMs: number) {
    this.#argv = argv;
    this.#graceMs = graceMs;
    this.ended = new Promise((resolve) => {
      this.#end = resolve;
    });
    for (const signal of PASSED_ON) {
      process.on(signal, () => {
        this.#isEnding ||= ENDING.includes(signal);
        this.signal(signal);
      });
    }
    this.#start(environment);
  }

  signal(signal: NodeJS.Signals): void {
    this.#child?.kill(signal);
  }

  /** The new one starts only once the old one has gone, so that they never compete for a port. */
  restart(environment: NodeJS.ProcessEnv): void {
    if (this.#isEnding) return;
    if (!this.#next) {
      this.signal('SIGTERM');
      this.#killer = setTimeout(() => this.signal('SIGKILL'), this.#graceMs);
    }
    this.#next = environment;
  }

  #start(env: NodeJS.ProcessEnv): void {
    const [command = '', ...args] = this.#argv;
    const fail = (error: unknown): void => {
      console.error(
        `mollydb: ${command} can't be started: ${codeOf(error) === 'E2BIG' ? 'its environment is too large' : codeOf(error)}.`,
      );
      this.#exited(codeOf(error) === 'ENOENT' ? NOT_FOUND : NOT_RUNNABLE);
    };
    try {
      this.#child = spawn(command, args, { env, stdio: 'inherit' })
        .once('error', fail)
        .once('exit', (code, signal) => this.#exited(code ?? 128 + (signal ? constants.signals[signal] : 0)));
    } catch (error) {
      fail(error);
    }
  }

  #exited(code: number): void {
    const next = this.#next;
    clearTimeout(this.#killer);
    this.#next = undefined;
    if (next && !this.#isEnding) {
      this.#start(next);
      return;
    }
    this.#isEnding = true;
    this.#end(code);
  }
}
