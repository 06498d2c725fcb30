import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';

/** Replaces a file at once, through a link too. It keeps its mode, and a new one is its owner's alone. */
export function replaceFile(file: string, text: string): void {
  const existing = fs.statSync(file, { throwIfNoEntry: false });
  const target = existing ? fs.realpathSync(file) : file;
  const temporary = path.join(path.dirname(target), `.${randomUUID()}.tmp`);
  fs.mkdirSync(path.dirname(target), { recursive: true });
  try {
    fs.writeFileSync(temporary, text, { mode: 0o600, flush: true });
    if (existing) fs.chmodSync(temporary, existing.mode & 0o777);
    fs.renameSync(temporary, target);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}
