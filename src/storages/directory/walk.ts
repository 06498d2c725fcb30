import type { Dirent, Stats } from 'node:fs';
import path from 'node:path';
import { codeOf, messageOf } from '../../model/errors.js';
import { createPause } from '../../tools/slices.js';
import { isUnderRoots } from '../roots.js';
import type { Listed, StorageContext, Unreadable } from '../storage.js';
import { type Disk, diskAt, THREADED } from './disk.js';
import { isTemporary } from './replace.js';

/** File systems round times to as much as two seconds. */
const COARSEST_CLOCK_MS = 2000;
const STATS_AT_ONCE = 32;
/** Links that fan out and meet again would otherwise multiply the walk without end. */
const MOST_VISITS = 50;

export interface Folder {
  /** Tells a folder from another that has taken its place. */
  readonly identity: string;
  /** Its path in the storage, ending in a slash. Undefined when it is reached through a link. */
  readonly prefix: string | undefined;
  readonly disk: Disk;
}

export interface Walk {
  readonly root: string;
  readonly files: Map<string, Listed>;
  readonly unreadable: Unreadable[];
  /** The real path of each file that is reached through a link. */
  readonly linked: Map<string, string>;
  /** By real path. */
  readonly folders: Map<string, Folder>;
  /** The real folders that hold a temporary file of a write. */
  readonly untidy: Set<string>;
  /** False with any link, even one to nothing, or any fault: a change in one folder may then show in another. */
  isPlain: boolean;
}

export interface WalkOptions {
  /** Walks only this folder, which ends in a slash and is reached by no link. */
  readonly prefix?: string;
  /** Called before a folder is read. */
  readonly onEnter?: ((real: string, folder: Folder) => void) | undefined;
}

export const identityOf = ({ ino, birthtimeMs }: Stats): string => `${ino}:${birthtimeMs}`;

export function listed({ ino, size, mtimeMs, ctimeMs }: Stats): Listed {
  return { stamp: `${ino}:${size}:${mtimeMs}:${ctimeMs}`, recent: Math.abs(Date.now() - ctimeMs) < COARSEST_CLOCK_MS };
}

export const isMissing = (error: unknown): boolean => ['ENOENT', 'ENOTDIR'].includes(codeOf(error) ?? '');

function outsideRoots(real: string): string {
  return `This link leads outside every root. Start the server with --root ${path.dirname(real)} to allow it.`;
}

/** Lists the wanted files under a real directory, following links that stay under the roots. */
export async function walk(root: string, context: StorageContext, options: WalkOptions = {}): Promise<Walk> {
  const found: Walk = {
    root,
    files: new Map(),
    unreadable: [],
    linked: new Map(),
    folders: new Map(),
    untidy: new Set(),
    isPlain: true,
  };
  const pause = createPause();
  const visits = new Map<string, number>();
  const refuse = (relative: string, message: string): void => void found.unreadable.push({ path: relative, message });

  async function enter(real: string, prefix: string, outer: readonly string[]): Promise<void> {
    const disk = await diskAt(real);
    const isDirect = path.join(root, prefix, '.') === real;
    const entered: Folder = {
      identity: identityOf(await disk.stat(real)),
      prefix: isDirect && !found.folders.has(real) ? prefix : undefined,
      disk,
    };
    options.onEnter?.(real, entered);
    const entries = await disk.readdir(real);
    found.folders.set(real, entered);
    if (entries.some(({ name }) => isTemporary(name))) found.untidy.add(real);
    const folders: { relative: string; real: string }[] = [];
    for (let start = 0; start < entries.length; start += STATS_AT_ONCE) {
      await Promise.all(
        entries.slice(start, start + STATS_AT_ONCE).map(async (entry) => {
          const relative = prefix + entry.name;
          const folder = await guarded(relative, inspect(entry, disk, path.join(real, entry.name), relative, isDirect));
          if (folder) folders.push({ relative, real: folder });
        }),
      );
      await pause();
    }
    for (const folder of folders.sort((a, b) => (a.relative < b.relative ? -1 : 1))) {
      visits.set(folder.real, (visits.get(folder.real) ?? 0) + 1);
      if ([...outer, real].includes(folder.real))
        refuse(folder.relative, 'This link leads back to a folder that holds it. Remove the loop.');
      else if ((visits.get(folder.real) ?? 0) > MOST_VISITS)
        refuse(folder.relative, `More than ${MOST_VISITS} links lead to this folder.`);
      else await guarded(folder.relative, enter(folder.real, `${folder.relative}/`, [...outer, real]));
    }
  }

  /** Records a file, or answers the real path of a folder to enter. */
  async function inspect(
    entry: Dirent,
    disk: Disk,
    location: string,
    relative: string,
    isDirect: boolean,
  ): Promise<string | undefined> {
    if (entry.isDirectory()) return context.wantsFolder(relative) ? location : undefined;
    if (entry.isSymbolicLink()) found.isPlain = false;
    const isWanted = context.wantsFile(relative);
    if (!isWanted && !(entry.isSymbolicLink() && context.wantsFolder(relative))) return undefined;
    const real = entry.isSymbolicLink() ? await THREADED.realpath(location) : location;
    const stats = await (real === location ? disk : THREADED).stat(real);
    if (!isWanted && !stats.isDirectory()) return undefined;
    if (real !== location && !isUnderRoots(context.roots, real)) refuse(relative, outsideRoots(real));
    else if (stats.isDirectory()) return real;
    else if (!stats.isFile()) refuse(relative, 'This is a pipe, a socket or a device, not a regular file.');
    else {
      found.files.set(relative, listed(stats));
      if (!isDirect || real !== location) found.linked.set(relative, real);
    }
    return undefined;
  }

  /** What has vanished since it was listed, or is a link to nothing, is simply not there. */
  function guarded<T>(relative: string, work: Promise<T>): Promise<T | undefined> {
    return work.catch((error: unknown) => {
      if (codeOf(error) === 'ELOOP') refuse(relative, 'This link leads round in a loop.');
      else if (!isMissing(error)) refuse(relative, `This can't be read: ${codeOf(error) ?? messageOf(error)}.`);
      return undefined;
    });
  }

  const { prefix = '' } = options;
  await enter(path.join(root, prefix, '.'), prefix, []);
  found.unreadable.sort((a, b) => (a.path < b.path ? -1 : 1));
  found.isPlain &&= found.unreadable.length === 0;
  return found;
}
