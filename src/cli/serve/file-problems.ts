import type { Problem } from '../../model/problem.js';
import type { Log } from '../../tools/log.js';

const SEVERITIES = { HOOK_FILE: 'ERROR', TOKENS_FILE: 'ERROR', LOOSE_FILES: 'WARNING' } as const;

type Code = keyof typeof SEVERITIES;

/** What is wrong now in the server's own files. Each fault is logged when it appears. */
export class FileProblems {
  readonly #log: Log;
  readonly #faults = new Map<Code, ReadonlyMap<string, string>>();

  constructor(log: Log) {
    this.#log = log;
  }

  /** `faults` are all those of one kind, as messages by file. */
  replace(code: Code, faults: ReadonlyMap<string, string>): void {
    for (const [file, message] of faults)
      if (this.#faults.get(code)?.get(file) !== message)
        this.#log[SEVERITIES[code] === 'ERROR' ? 'error' : 'warn']({}, message);
    this.#faults.set(code, faults);
  }

  list(): Problem[] {
    return [...this.#faults].flatMap(([code, faults]) =>
      [...faults].map(([file, text]): Problem => {
        const [, line, column, message = text] =
          (text.startsWith(file) && /^:(\d+):(\d+): (.*)$/s.exec(text.slice(file.length))) || [];
        const place = line ? { line: Number(line), column: Number(column) } : {};
        return { severity: SEVERITIES[code], code, message, storage: '', file, ...place };
      }),
    );
  }
}
