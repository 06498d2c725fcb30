import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';

function succeeds(action: () => void): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

/**
 * Replaces a file at once, through a link too. It keeps its mode and owner, and a new one is its owner's alone.
 * One that can't be given its owner back is written in place, if it may be.
 */
export function replaceFile(file: string, text: string): void {
  const existing = fs.statSync(file, { throwIfNoEntry: false });
  const target = existing ? fs.realpathSync(file) : file;
  const temporary = path.join(path.dirname(target), `.${randomUUID()}.tmp`);
  fs.mkdirSync(path.dirname(target), { recursive: true });
  try {
    fs.writeFileSync(temporary, text, { mode: 0o600, flush: true });
    if (existing) {
      fs.chmodSync(temporary, existing.mode & 0o777);
      const isOwned = succeeds(() => fs.chownSync(temporary, existing.uid, existing.gid));
      if (!isOwned && succeeds(() => fs.accessSync(target, fs.constants.W_OK))) {
        fs.writeFileSync(target, text, { flush: true });
        return;
      }
    }
    fs.renameSync(temporary, target);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}
