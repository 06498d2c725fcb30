import { hash } from 'node:crypto';
import path from 'node:path';
import { MollyError } from '../../model/errors.js';
import { isIgnoredName, isTrackedFile } from '../../model/file-name.js';
import { compileBranchGlobs } from '../../model/glob.js';
import type { StorageOptions } from '../../model/options.js';
import type { Registration } from '../../model/state.js';
import type { StorageContext } from '../../storages/storage.js';

/** What all storages of a server share. Each gets a folder of its own under `cacheDirectory`. */
export interface Surroundings extends Omit<StorageContext, 'wantsFile' | 'wantsFolder'> {
  /** The age identities that open SOPS files. */
  readonly identities?: readonly string[] | undefined;
}

const LONGEST_POLL_SECONDS = 7 * 24 * 3600;

/** Drops what was left out or null, so that equal options compare equal. */
export function checkOptions(
  given: { readonly [Name in keyof StorageOptions]: StorageOptions[Name] | null },
): StorageOptions {
  const { readOnly, exclude, sensitive, pollSeconds } = given;
  if (
    typeof pollSeconds === 'number' &&
    !(pollSeconds === 0 || (pollSeconds >= 0.01 && pollSeconds <= LONGEST_POLL_SECONDS))
  ) {
    throw new MollyError('BAD_INPUT', `pollSeconds must be from 0.01 to ${LONGEST_POLL_SECONDS}, or 0 for no polling.`);
  }
  compileBranchGlobs(sensitive ?? [], '.');
  return {
    readOnly: readOnly ?? undefined,
    exclude: exclude ?? undefined,
    sensitive: sensitive ?? undefined,
    pollSeconds: pollSeconds ?? undefined,
  };
}

export function contextFor(
  { name, path: location, workingDirectory, options }: Registration,
  surroundings: Surroundings,
): StorageContext {
  const isExcluded = compileBranchGlobs(options.exclude ?? [], '/');
  return {
    ...surroundings,
    workingDirectory,
    cacheDirectory: path.join(surroundings.cacheDirectory, hash('sha256', `${name} ${location}`).slice(0, 32)),
    wantsFile: (file) => isTrackedFile(file) && !isExcluded(file),
    wantsFolder: (folder) => !folder.split('/').some(isIgnoredName) && !isExcluded(folder),
  };
}
