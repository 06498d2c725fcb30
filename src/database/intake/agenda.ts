import type { Admission } from './admission.js';

/** Call it as the scan begins: it answers the files to look at, and whether to look everywhere. */
type Take = () => [named: ReadonlySet<string>, everywhere: boolean];

/** Decides when a storage is scanned: after hints, when files that wait are due, and to poll. */
export class Agenda {
  readonly #admission: Admission;
  readonly #scan: (take: Take) => void;
  /** Files that this server is writing, whose events are no sign of a burst. */
  readonly #expected = new Set<string>();
  #hints: { readonly files: Set<string>; everywhere: boolean } | undefined;
  #isQueued = false;
  #isClosed = false;
  #pollTimer: NodeJS.Timeout | undefined;
  #dueTimer: NodeJS.Timeout | undefined;

  constructor(admission: Admission, scan: (take: Take) => void) {
    this.#admission = admission;
    this.#scan = scan;
  }

  /** Hints that arrive before the scan begins, or during a burst, share it. */
  hint(file?: string): void {
    this.#hints ??= { files: new Set(), everywhere: false };
    if (file === undefined) this.#hints.everywhere = true;
    else this.#hints.files.add(file);
    this.#queue();
  }

  /** A hint from the storage itself. */
  hear(file?: string): void {
    if (file !== undefined && !this.#expected.has(file)) this.#admission.burst.hear(file, performance.now());
    this.hint(file);
  }

  expect(file: string): void {
    this.#expected.add(file);
  }

  /** Has the whole storage looked at after a time, or never for 0. */
  poll(ms: number): void {
    clearTimeout(this.#pollTimer);
    if (ms > 0 && !this.#isClosed) this.#pollTimer = setTimeout(() => this.hint(), ms);
  }

  /** Call after each scan, which may have left files waiting. */
  review(): void {
    clearTimeout(this.#dueTimer);
    const now = performance.now();
    const due = this.#admission.due(now);
    if (due !== undefined && !this.#isClosed) this.#dueTimer = setTimeout(() => this.#onDue(), due - now + 1);
    this.#queue();
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#pollTimer);
    clearTimeout(this.#dueTimer);
  }

  #onDue(): void {
    const { burst, settling, withheld } = this.#admission;
    for (const file of [...settling.held().keys(), ...withheld]) this.hint(file);
    if (burst.due(performance.now()) === undefined) this.#queue();
    else this.review();
  }

  #queue(): void {
    const { burst } = this.#admission;
    if (!this.#hints || this.#isQueued || burst.due(performance.now()) !== undefined) return;
    this.#isQueued = true;
    setImmediate(this.#scan, () => {
      const { files = new Set<string>(), everywhere = false } = this.#hints ?? {};
      this.#hints = undefined;
      this.#isQueued = false;
      burst.beginScan();
      for (const file of files) this.#expected.delete(file);
      return [files, everywhere];
    });
  }
}
