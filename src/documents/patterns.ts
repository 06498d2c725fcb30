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

/** A check took too long. */
export class SlowCheck extends Error {
  readonly advice: string;

  /** `pattern` is the one that was running, if any was. */
  constructor(pattern: string | undefined) {
    super(
      pattern === undefined
        ? `The schema's rules take longer than ${LIMIT_MS} ms here`
        : `The pattern /${pattern.slice(0, 200)}/ takes longer than ${LIMIT_MS} ms over a value here`,
    );
    this.advice = pattern === undefined ? 'Simplify them.' : 'Simplify the pattern.';
  }
}

interface Attempt {
  readonly pattern: string;
  readonly text: string;
  readonly start: number;
}

/** The patterns of one schema. They run in linear time unless they use what RE2 lacks, and never for long. */
export class Patterns {
  #isUsed = false;
  #running: Attempt | undefined;
  /** Every config with the same value fails at once. */
  readonly #slow: Attempt[] = [];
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

  /** Runs a check of so many values. Throws `SlowCheck`. */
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
        const running = this.#running;
        // One that only happened to be running must not fail its text for good.
        const isToBlame = running && performance.now() - running.start > LIMIT_MS / 2;
        if (isToBlame && this.#slow.push(running) > MOST_REMEMBERED) this.#slow.shift();
        throw new SlowCheck(running?.pattern);
      } finally {
        this.#running = undefined;
        context.task = undefined;
      }
    }
  }

  #test(native: RegExp, pattern: string, text: string): boolean {
    if (this.#slow.some((slow) => slow.pattern === pattern && slow.text === text)) throw new SlowCheck(pattern);
    this.#running = { pattern, text, start: performance.now() };
    const engine = this.#engines.get(pattern) ?? linear(pattern) ?? native;
    this.#engines.set(pattern, engine);
    const matches = engine.test(text);
    this.#running = undefined;
    return matches;
  }
}

function linear(pattern: string): RE2JS | undefined {
  try {
    return RE2JS.compile(RE2JS.translateRegExp(pattern));
  } catch {
    return undefined;
  }
}
