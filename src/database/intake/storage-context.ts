import { hash } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { isIgnoredName, isTrackedFile } from '../../model/file-name.js';
import { compileBranchGlobs } from '../../model/glob.js';
import { SETTINGS_FILE } from '../../model/options.js';
import type { Registration } from '../../model/state.js';
import { publicPath } from '../../storages/kinds.js';
import type { StorageContext } from '../../storages/storage.js';

export type Wants = Pick<StorageContext, 'wantsFile' | 'wantsFolder'>;

/** What all storages of a server share. Each gets a folder of its own under `cacheDirectory`. */
export interface Surroundings extends Omit<StorageContext, keyof Wants> {
  /** The age identities that open SOPS files. */
  readonly identities?: readonly string[] | undefined;
}

/** Which paths belong to a storage, under globs that its settings may change. */
export class Exclusion implements Wants {
  #globs = '[]';
  #isExcluded = compileBranchGlobs([], '/');

  /** Answers whether they differ from those before. */
  use(globs: readonly string[] = []): boolean {
    if (JSON.stringify(globs) === this.#globs) return false;
    this.#isExcluded = compileBranchGlobs(globs, '/');
    this.#globs = JSON.stringify(globs);
    return true;
  }

  readonly wantsFile = (file: string): boolean =>
    file === SETTINGS_FILE || (isTrackedFile(file) && !this.#isExcluded(file));

  readonly wantsFolder = (folder: string): boolean =>
    !folder.split('/').some(isIgnoredName) && !this.#isExcluded(folder);
}

/** It is named without credentials, or its name would let a guess at one be tested. */
function cacheNameOf({ name, path: location }: Registration): string {
  return hash('sha256', `${name} ${publicPath(location)}`).slice(0, 32);
}

export function contextFor(
  registration: Registration,
  surroundings: Surroundings,
  { wantsFile, wantsFolder }: Wants,
): StorageContext {
  const { workingDirectory } = registration;
  const cacheDirectory = path.join(surroundings.cacheDirectory, cacheNameOf(registration));
  return { ...surroundings, workingDirectory, cacheDirectory, wantsFile, wantsFolder };
}

/** Removes the caches that belong to none of these storages. */
export async function sweepCaches({ cacheDirectory }: Surroundings, kept: readonly Registration[]): Promise<void> {
  const names = new Set(kept.map(cacheNameOf));
  for (const name of await fs.readdir(cacheDirectory).catch(() => [])) {
    if (/^[\da-f]{32}$/.test(name) && !names.has(name))
      await fs.rm(path.join(cacheDirectory, name), { recursive: true, force: true }).catch(() => undefined);
  }
}
