import { hash } from 'node:crypto';
import { SETTINGS_FILE } from '../../model/options.js';
import type { Finding } from '../../model/problem.js';
import type { FileState } from '../../model/state.js';
import type { Scan } from './scanner.js';

const FEWEST_GONE = 3;
const QUIET_MS = 60_000;

export const FILES_GONE: Finding = {
  severity: 'ERROR',
  code: 'FILES_GONE',
  message: `Most of its files have gone, so it is served as it was. That ends when all are back, when some are left and nothing has changed for ${QUIET_MS / 1000} s, or with "mollydb accept".`,
};

/** Keeps a storage as it was while most of its files are missing, as they are in the middle of a copy or a remount. */
export class Hold {
  #isOn: boolean;
  #quiet: { readonly state: string; readonly due: number } | undefined;

  /** A hold that an earlier leader began goes on, however many files are back by now. */
  constructor(isOn: boolean) {
    this.#isOn = isOn;
  }

  get isOn(): boolean {
    return this.#isOn;
  }

  /** When it ends by itself, if nothing changes until then. */
  get due(): number | undefined {
    return this.#quiet?.due;
  }

  /** While it is on, scans must be of the whole storage. `isMeant` says which files were removed on purpose. */
  see({ found }: Scan, known: ReadonlyMap<string, FileState>, isMeant: (file: string) => boolean, now: number): void {
    const removed = [...found].filter(([, { candidate }]) => candidate.kind === 'gone').map(([file]) => file);
    const gone = removed.filter((file) => !isMeant(file)).length;
    const isMost = gone >= FEWEST_GONE && gone * 2 > known.size - (removed.length - gone);
    if (!(this.#isOn ? gone > 0 : isMost)) {
      this.end();
      return;
    }
    this.#isOn = true;
    const isThere = (file: string): boolean => file !== SETTINGS_FILE && found.get(file)?.candidate.kind !== 'gone';
    const state = hash(
      'sha256',
      JSON.stringify([...found].map(([file, { candidate }]) => file + candidate.hash).sort()),
    );
    if (![...known.keys(), ...found.keys()].some(isThere)) this.#quiet = undefined;
    else if (this.#quiet?.state !== state) this.#quiet = { state, due: now + QUIET_MS };
    else if (now >= this.#quiet.due) this.end();
  }

  /** The storage can't be read, which is not quiet. */
  interrupt(): void {
    this.#quiet = undefined;
  }

  end(): void {
    this.#isOn = false;
    this.#quiet = undefined;
  }
}
