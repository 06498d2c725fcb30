import { MollyError } from '../../model/errors.js';
import { type Limits, nameLimit } from '../../model/limits.js';
import type { FileWrite, StorageContext } from '../storage.js';

/** Whether a walk from the top of the storage would come to this file. */
export function isWanted(context: StorageContext, file: string): boolean {
  const names = file.split('/');
  return (
    names.every((name) => name !== '' && name !== '.' && name !== '..' && !name.includes('\0')) &&
    context.wantsFile(file) &&
    names.slice(1).every((_, depth) => context.wantsFolder(names.slice(0, depth + 1).join('/')))
  );
}

export function checkSize(bytes: number, limits: Limits): void {
  if (bytes <= limits.fileBytes) return;
  throw new MollyError('LIMIT_EXCEEDED', `The file is larger than ${nameLimit(limits, 'fileBytes')}.`);
}

export function notListed(): MollyError {
  return new MollyError('NOT_FOUND', 'The file is not in the storage.');
}

export function conflict(file: string): MollyError {
  return new MollyError('CONFLICT', `${file} has changed since it was read. Nothing was written. Try again.`);
}

/** Throws CONFLICT unless a file's bytes, or null for no file, are as the write expects. */
export function checkBefore({ file, before }: FileWrite, current: Buffer | null): void {
  if (before && current ? !before.equals(current) : before !== current) throw conflict(file);
}

/** Two names for one file can't both get their way. */
export function checkDistinct(targets: readonly string[]): void {
  if (new Set(targets).size === targets.length) return;
  throw new MollyError('BAD_INPUT', 'Two files of this write are one and the same, through a link.');
}

/** An error of getting to the storage, which `read` must not pass off as a fault of one file. */
export function outage(error: unknown): never {
  throw error instanceof MollyError ? new MollyError('UNAVAILABLE', error.message) : error;
}
