import fs from 'node:fs';
import { type ConfigName, Copy, type Served } from './copy.js';
import { replaceFile } from './replace-file.js';

const FORMAT = 1;

interface Cached {
  readonly format: number;
  readonly name: ConfigName;
  readonly served: Served;
}

export function writeCache(file: string, name: ConfigName, { served }: Copy): void {
  replaceFile(file, JSON.stringify({ format: FORMAT, name, served } satisfies Cached));
}

/** A file that is missing, damaged or of another config is no cache. */
export function readCache(file: string, name: ConfigName): Copy | undefined {
  try {
    const cached = JSON.parse(fs.readFileSync(file, 'utf8')) as Cached;
    const isOurs = cached.format === FORMAT && JSON.stringify(cached.name) === JSON.stringify(name);
    return isOurs && Number.isInteger(cached.served.revision) ? new Copy(cached.served) : undefined;
  } catch {
    return undefined;
  }
}
