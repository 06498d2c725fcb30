import { readdirSync, readFileSync } from 'node:fs';
import { MollyError } from '../model/errors.js';
import { packageFile } from '../tools/package-file.js';

/** The number of the newest migration, which is the same in both dialects. */
export const FORMAT_VERSION = 2;

export function checkVersion(version: number, where: string): void {
  if (version <= FORMAT_VERSION) return;
  throw new MollyError(
    'BAD_INPUT',
    `${where} was written by a newer mollydb (format ${version}; this one reads up to ${FORMAT_VERSION}). It was left untouched. Upgrade mollydb.`,
  );
}

/** Only a server migrates a journal, so that a backup changes nothing under an older one that is running. */
export function checkCurrent(version: number, where: string): void {
  if (version === FORMAT_VERSION) return;
  throw new MollyError(
    'UNAVAILABLE',
    `${where} has an older format. Use the mollydb that wrote it, or start this one on it once, to migrate it.`,
  );
}

/** The SQL that takes a journal from `version` to the newest, or '' if it is there. */
export function migrationsAfter(version: number, dialect: 'sqlite' | 'postgres'): string {
  const folder = packageFile(`schema/${dialect}/`);
  return readdirSync(folder)
    .filter((name) => Number.parseInt(name, 10) > version)
    .sort()
    .map((name) => readFileSync(new URL(name, folder), 'utf8'))
    .join('\n');
}
