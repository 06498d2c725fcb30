import { isatty } from 'node:tty';
import { MollyError, messageOf } from '../../model/errors.js';
import { delay } from '../../tools/backoff.js';
import type { Inherited } from './environment.js';
import { listProcesses } from './process-table.js';
import { Program } from './program.js';
import { changedKeys, isSame, type Provision, writeFiles } from './provision.js';
import { say } from './say.js';

const PASSED_ON: readonly NodeJS.Signals[] = ['SIGHUP', 'SIGUSR1', 'SIGUSR2'];
const ENDING: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGQUIT'];

export interface Keeping {
  readonly signal?: NodeJS.Signals;
  /** These are seconds. */
  readonly grace: number;
  readonly probation?: number;
}

/** A terminal sends Ctrl-C and Ctrl-\ to its whole foreground, so the program has had them already. */
const isFromKeyboard = (signal: NodeJS.Signals): boolean =>
  signal !== 'SIGTERM' &&
  isatty(0) &&
  (process.platform === 'win32' ||
    listProcesses().some(({ pid, isForeground }) => pid === process.pid && isForeground));

/** Keeps the program running on the last provision that worked, and passes signals on to it. */
export class Keeper {
  readonly #argv: readonly string[];
  readonly #inherited: Inherited;
  readonly #flags: Keeping;
  #program: Program;
  #given: Provision;
  /** The last that the program did not survive. It is not tried again until another version has been. */
  #fatal: { readonly provision: Provision; readonly error: MollyError } | undefined;
  #endingUntil = 0;

  constructor(argv: readonly string[], inherited: Inherited, flags: Keeping, first: Provision) {
    this.#argv = argv;
    this.#inherited = inherited;
    this.#flags = flags;
    this.#given = first;
    writeFiles(first);
    for (const signal of PASSED_ON) process.on(signal, () => this.#program.signal(signal));
    for (const signal of ENDING) process.on(signal, () => this.#end(signal));
    this.#program = this.#start(first);
  }

  get given(): Provision {
    return this.#given;
  }

  /** Aborted when the present start of the program has ended. */
  get ended(): AbortSignal {
    return this.#program.ended;
  }

  /** While the program has been told to end, it is not started again. */
  get isEnding(): boolean {
    return performance.now() < this.#endingUntil;
  }

  /** Answers whether it is in force, which it is not if the program is ending. Throws if it can't be. */
  async give(next: Provision): Promise<boolean> {
    const previous = this.#given;
    if (this.isEnding || this.ended.aborted) return false;
    if (this.#fatal && isSame(next, this.#fatal.provision)) throw this.#fatal.error;
    if (!isSame(next, previous) && !(await this.#change(next, previous))) return false;
    if (next.config !== previous.config) this.#fatal = undefined;
    this.#given = next;
    return true;
  }

  /** Stops what the program has left behind, and answers its exit code. */
  async finish(): Promise<number> {
    await this.#stop();
    return this.#program.code;
  }

  async #change(next: Provision, previous: Provision): Promise<boolean> {
    const { signal, probation } = this.#flags;
    const keys = changedKeys(previous, next);
    writeFiles(next, previous);
    say(`${keys} changed: ${signal ? `sending ${signal} to` : 'restarting'} the program.`);
    if (signal) this.#program.signal(signal);
    else if (!(await this.#restart(next))) return false;
    if (!probation) return true;
    await delay(probation * 1000, this.ended);
    if (!this.ended.aborted) return true;
    if (this.isEnding) return false;
    const why = `The program ended with code ${this.#program.code} within ${probation} s of a change of ${keys}.`;
    this.#fatal = { provision: next, error: new MollyError('INVALID_DOCUMENT', why) };
    try {
      writeFiles(previous);
    } catch (error) {
      say(messageOf(error));
    }
    if (!(await this.#restart(previous))) return false;
    throw this.#fatal.error;
  }

  async #restart(provision: Provision): Promise<boolean> {
    const since = performance.now();
    await this.#stop();
    if (this.#endingUntil > since) return false;
    this.#program = this.#start(provision);
    return true;
  }

  #start({ config }: Provision): Program {
    return new Program(this.#argv, this.#inherited.with(config.value));
  }

  #stop(): Promise<void> {
    return this.#program.stop(this.#flags.grace * 1000);
  }

  #end(signal: NodeJS.Signals): void {
    // A program that outlives Ctrl-C, as a shell or a REPL does, is looked after again.
    const isTyped = isFromKeyboard(signal);
    const until = isTyped ? performance.now() + this.#flags.grace * 1000 : Number.POSITIVE_INFINITY;
    this.#endingUntil = Math.max(this.#endingUntil, until);
    if (isTyped) return;
    // SIGQUIT is a graceful stop to some programs and a dump to others, which their workers should be spared.
    if (signal === 'SIGQUIT') this.#program.signal(signal);
    else this.#program.signalAll(signal);
  }
}
