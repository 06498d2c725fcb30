import type { FileState } from '../../model/state.js';
import { looksHalfWritten } from './candidate.js';
import type { Found, Scan } from './scanner.js';

const SETTLE_MS = 500;

/**
 * Holds back a version that looks half-written until it has stood unchanged for 500 ms. Files found together
 * with it wait with it, so that what changed together makes one revision.
 */
export class Settling {
  /** A version stays here, long due, for as long as it differs from what is served, and so is not held twice. */
  readonly #versions = new Map<string, { readonly version: string; readonly due: number; believed: boolean }>();

  /** The findings that may be believed now. */
  ripe({ found, scope }: Scan, known: ReadonlyMap<string, FileState>, now: number): Map<string, Found> {
    for (const file of scope ?? this.#versions.keys()) if (!found.has(file)) this.#versions.delete(file);
    const fresh = [...found].filter(([file, finding]) => this.#isFresh(file, finding));
    const isSuspect = fresh.some(([file, { candidate }]) => looksHalfWritten(candidate, known.get(file)));
    for (const [file, finding] of fresh) {
      this.#versions.set(file, {
        version: versionOf(finding),
        due: isSuspect ? now + SETTLE_MS : now,
        believed: false,
      });
    }
    const ripe = new Map<string, Found>();
    for (const [file, finding] of found) {
      const held = this.#versions.get(file);
      if (!held || held.due > now) continue;
      held.believed = true;
      ripe.set(file, finding);
    }
    return ripe;
  }

  /** The files in which a version was found that has not been seen before. */
  fresh(found: Scan['found']): string[] {
    return [...found].flatMap(([file, finding]) => (this.#isFresh(file, finding) ? [file] : []));
  }

  /** Forgets the files that are being held, so that they start their wait anew, and answers them. */
  restart(): string[] {
    const files = [...this.held().keys()];
    for (const file of files) this.#versions.delete(file);
    return files;
  }

  /** The files that are being held, and when each is due. */
  held(): Map<string, number> {
    return new Map(
      [...this.#versions].flatMap(([file, { due, believed }]) => (believed ? [] : [[file, due] as const])),
    );
  }

  /** Call once a file is served as it was found. */
  release(file: string): void {
    this.#versions.delete(file);
  }

  clear(): void {
    this.#versions.clear();
  }

  #isFresh(file: string, finding: Found): boolean {
    return this.#versions.get(file)?.version !== versionOf(finding);
  }
}

function versionOf({ candidate, listed }: Found): string {
  return `${candidate.hash} ${listed?.stamp}`;
}
