import fs from 'node:fs';
import path from 'node:path';
import { formatOf } from '../../model/file-name.js';

const AFTER_RSYNC_MS = 100;
/** An older lock is that of a commit whose message is being written, or of a git that has died. */
const OLDEST_LOCK_MS = 5000;

/** Knows the signs that git or rsync is at work, so that even the first file of a burst waits for the others. */
export class Activity {
  #rsyncSeen = Number.NEGATIVE_INFINITY;
  /** Null where no repository holds the storage. */
  #lock: string | null | undefined;

  /** rsync writes `a.yml` as `.a.yml.XXXXXX`, and renames it. */
  notice(name: string): void {
    if (/^\..+\.[A-Za-z\d]{6}$/.test(name) && formatOf(name.slice(0, -7))) this.#rsyncSeen = performance.now();
  }

  /** Has the repository looked for again. */
  forget(): void {
    this.#lock = undefined;
  }

  isBusy(root: string): boolean {
    if (performance.now() - this.#rsyncSeen < AFTER_RSYNC_MS) return true;
    try {
      if (this.#lock === undefined) this.#lock = indexLockOf(root);
      const stats = this.#lock === null ? undefined : fs.statSync(this.#lock, { throwIfNoEntry: false });
      return stats !== undefined && Math.abs(Date.now() - stats.mtimeMs) < OLDEST_LOCK_MS;
    } catch {
      return false;
    }
  }
}

/** git holds this lock for as long as it changes the working tree. */
function indexLockOf(folder: string): string | null {
  const marker = path.join(folder, '.git');
  const stats = fs.statSync(marker, { throwIfNoEntry: false });
  if (!stats) return folder === path.dirname(folder) ? null : indexLockOf(path.dirname(folder));
  const isPointer = stats.isFile() && stats.size < 4096;
  const [, elsewhere] = (isPointer && /^gitdir: (.+)/.exec(fs.readFileSync(marker, 'utf8'))) || [];
  return path.resolve(folder, elsewhere ?? marker, 'index.lock');
}
