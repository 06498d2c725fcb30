import { SETTINGS_FILE } from '../../model/options.js';
import type { FileState } from '../../model/state.js';
import { Burst } from './burst.js';
import { Hold } from './hold.js';
import type { Found, Scan } from './scanner.js';
import { Settling } from './settling.js';

export interface Occasion {
  readonly now: number;
  /** Whether a file's version is known to be whole, however it looks. */
  isWhole(file: string): boolean;
  /** Whether a file that has gone was removed on purpose. */
  isMeant(file: string): boolean;
  /** Set when nobody waits for this scan, so that it may wait for a burst. True if the storage knows of one. */
  readonly isBusy: boolean | undefined;
}

/** Decides which of a scan's findings are committed now, and which wait. It does no I/O and keeps no timer. */
export class Admission {
  readonly burst = new Burst();
  readonly hold: Hold;
  readonly settling = new Settling();
  /** Files that wait for something other than their own text. Every scan must look at them again. */
  withheld: ReadonlySet<string> = new Set();

  constructor(isHeld: boolean) {
    this.hold = new Hold(isHeld);
  }

  /** Undefined when nothing at all may be committed yet. */
  admit(scan: Scan, known: ReadonlyMap<string, FileState>, occasion: Occasion): Map<string, Found> | undefined {
    const { burst, hold, settling } = this;
    const { now, isBusy } = occasion;
    if (isBusy !== undefined) burst.see(settling.fresh(scan.found), settling.held().keys(), isBusy, now);
    if (burst.due(now) !== undefined) return this.#withhold([...scan.found.keys(), ...settling.restart()]);

    const doubtful = new Map([...scan.found].filter(([file]) => !occasion.isWhole(file)));
    const settled = settling.ripe({ ...scan, found: doubtful }, known, now);
    const ripe = new Map([...scan.found].filter(([file]) => !doubtful.has(file) || settled.has(file)));
    if (settling.held().size === 0) burst.end();
    hold.see(scan, known, occasion.isMeant, now);
    // The other files were read by the settings as they stand, so they go in with them or not at all.
    if (hold.isOn || (scan.found.has(SETTINGS_FILE) && !ripe.has(SETTINGS_FILE)))
      return this.#withhold(scan.found.keys());
    this.withheld = new Set();
    return ripe;
  }

  /** When the files that wait must be looked at again. */
  due(now: number): number | undefined {
    const times = [this.hold.due ?? [], ...this.settling.held().values()].flat();
    // A burst may have run out while the scan that found it was being committed.
    if (this.withheld.size > 0 && !this.hold.isOn && times.length === 0) times.push(now);
    return this.burst.due(now) ?? (times.length > 0 ? times.reduce((a, b) => Math.min(a, b)) : undefined);
  }

  /** After a failure, what was seen before it counts for nothing. */
  interrupt(): void {
    this.settling.clear();
    this.burst.end();
    this.hold.interrupt();
  }

  #withhold(files: Iterable<string>): undefined {
    this.withheld = new Set(files);
    return undefined;
  }
}
