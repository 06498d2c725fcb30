import type { Listed } from '../storage.js';

/** SFTP times come in steps of one second, and those of some file systems in steps of two. */
const STEP_MS = 2000;

/**
 * Says which stamps a second change could still keep. It never compares the server's clock with ours: whatever time
 * a stamp shows, that step is over once a whole step has passed here since the stamp was first seen.
 */
export class Settling {
  #seen = new Map<string, { readonly stamp: string; readonly since: number }>();

  /** `began` and `ended` bracket the listing, on a clock that only goes forward. */
  judge(stamps: ReadonlyMap<string, Listed>, began: number, ended: number): Map<string, Listed> {
    const earlier = this.#seen;
    this.#seen = new Map();
    const files = new Map<string, Listed>();
    for (const [file, { stamp }] of stamps) {
      const known = earlier.get(file);
      const since = known?.stamp === stamp ? known.since : ended;
      this.#seen.set(file, { stamp, since });
      files.set(file, { stamp, recent: began - since < STEP_MS });
    }
    return files;
  }
}
