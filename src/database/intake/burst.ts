const QUIET_MS = 250;
const LONGEST_MS = 30_000;
/** This many files that change one after another, within `RUN_MS`, are a burst too. */
const RUN_FILES = 4;
const RUN_MS = 100;

/**
 * Tells a burst of changes, such as a checkout, from a single save, which never waits. A burst goes on for as long as
 * further files join it, so a file that is saved again and again does not prolong it.
 */
export class Burst {
  #open: { readonly files: Set<string>; readonly start: number; due: number } | undefined;
  /** The files that were heard of since the present scan began. */
  readonly #heard = new Set<string>();
  readonly #run = new Map<string, number>();

  /** When it will have been quiet for long enough, unless it has been already. */
  due(now: number): number | undefined {
    return this.#open && now < this.#open.due ? this.#open.due : undefined;
  }

  has(file: string): boolean {
    return this.#open?.files.has(file) ?? false;
  }

  beginScan(): void {
    this.#heard.clear();
  }

  /** The storage has reported a change of this file. */
  hear(file: string, now: number): void {
    this.#heard.add(file);
    if (this.due(now) !== undefined) this.#join([file], now);
  }

  /** Takes the files in which a scan found a version not seen before, and those that are waiting already. */
  see(fresh: readonly string[], waiting: Iterable<string>, isBusy: boolean, now: number): void {
    if (!this.#open) {
      if (fresh.length === 0) return;
      for (const [file, time] of this.#run) if (now - time > RUN_MS) this.#run.delete(file);
      for (const file of fresh) this.#run.set(file, now);
      const isCrowd =
        new Set([...fresh, ...this.#heard]).size > 1 || new Set([...this.#run.keys(), ...waiting]).size >= RUN_FILES;
      if (!isCrowd && !isBusy) return;
      this.#open = { files: new Set(), start: now, due: now };
      this.#run.clear();
    }
    this.#join(fresh, now, isBusy);
  }

  end(): void {
    this.#open = undefined;
  }

  #join(files: readonly string[], now: number, isBusy = false): void {
    const open = this.#open;
    if (!open) return;
    const { size } = open.files;
    for (const file of files) open.files.add(file);
    if (isBusy || open.files.size > size) open.due = Math.min(now + QUIET_MS, open.start + LONGEST_MS);
  }
}
