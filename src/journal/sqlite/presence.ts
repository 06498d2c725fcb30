import fs from 'node:fs';
import { MollyError } from '../../model/errors.js';
import { journalFile, lockFile } from './open.js';

function identify(file: string): string | undefined {
  try {
    const { dev, ino } = fs.statSync(file, { bigint: true });
    return `${dev} ${ino}`;
  } catch {
    return undefined;
  }
}

/**
 * SQLite goes on writing to files that have lost their names, where no later start finds them.
 * Answers a check that gives the refusal once that has happened, and ever after.
 */
export function watchPresence(directory: string): () => MollyError | undefined {
  const files = [journalFile(directory), `${journalFile(directory)}-wal`, lockFile(directory)];
  const opened = files.map(identify);
  let isGone = false;
  return () => {
    isGone ||= files.some((file, i) => identify(file) !== opened[i]);
    if (!isGone) return undefined;
    return new MollyError(
      'UNAVAILABLE',
      `The data directory ${directory} was deleted, moved or replaced while the server ran, so nothing can be stored. Put it back or restore a backup, then restart the server.`,
    );
  };
}
