import vm from 'node:vm';
import { RE2JS } from 're2js';
import { codeOf } from '../model/errors.js';

/** How long one check against a schema with patterns may take, and how much longer for each value in it. */
const LIMIT_MS = 100;
const MS_A_VALUE = 0.02;
const MOST_TRIES = 4;
const MOST_REMEMBERED = 100;

const call = new vm.Script('task()');
let context: vm.Context | undefined;

/** A pattern took too long over a text. */
export class SlowPattern extends Error {
  constructor(pattern: string) {
    super(`The pattern /${pattern.slice(0, 200)}/ takes longer than ${LIMIT_MS} ms over a value here`);
  }
}

/** The patterns of one schema. They run in linear time unless they use what RE2 lacks, and never for long. */
export class Patterns {
  #isUsed = false;
  #running: readonly [pattern: string, text: string] | undefined;
  /** Every config with the same value fails at once. */
  readonly #slow: (readonly [pattern: string, text: string])[] = [];
  /** Dropped after an interruption, which may have left one half way. */
  readonly #engines = new Map<string, { test(text: string): boolean }>();

  /** Ajv's `code.regExp`. */
  readonly regExp = Object.assign(
    (pattern: string, flags: string): { test(text: string): boolean; toString(): string } => {
      const native = new RegExp(pattern, flags);
      this.#isUsed = true;
      return { test: (text) => this.#test(native, pattern, text), toString: () => native.toString() };
    },
    { code: 'regExp' },
  );

  /** Runs a check of so many values. Throws `SlowPattern`. */
  limit<T>(values: number, task: () => T): T {
    if (!this.#isUsed) return task();
    const timeout = Math.ceil(LIMIT_MS + values * MS_A_VALUE);
    context ??= vm.createContext();
    for (let tries = 1, spent = 0; ; tries++) {
      const start = process.cpuUsage();
      try {
        context.task = task;
        return call.runInContext(context, { timeout }) as T;
      } catch (error) {
        if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
        this.#engines.clear();
        // On a busy machine the time may have gone to other programs.
        spent += process.cpuUsage(start).user / 1000;
        if (spent < timeout * 0.8 && tries < MOST_TRIES) continue;
        if (this.#running && this.#slow.push(this.#running) > MOST_REMEMBERED) this.#slow.shift();
        throw new SlowPattern(this.#running?.[0] ?? '');
      } finally {
        context.task = undefined;
      }
    }
  }

  #test(native: RegExp, pattern: string, text: string): boolean {
    if (this.#slow.some((slow) => slow[0] === pattern && slow[1] === text)) throw new SlowPattern(pattern);
    this.#running = [pattern, text];
    const engine = this.#engines.get(pattern) ?? linear(pattern) ?? native;
    this.#engines.set(pattern, engine);
    return engine.test(text);
  }
}

function linear(pattern: string): RE2JS | undefined {
  try {
    return RE2JS.compile(RE2JS.translateRegExp(pattern));
  } catch {
    return undefined;
  }
}
