import { lstatSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { type FSWatcher, watch } from 'chokidar';
import type { StorageContext } from '../storage.js';
import { isTemporary } from './replace.js';
import type { Folder, Walk } from './walk.js';

/**
 * Watches the folders that a walk found, the targets of its links, and the path to the storage itself.
 * It listens to chokidar's raw events, since the others hold back a second change for 50 ms.
 */
export class DirectoryWatcher {
  readonly #location: string;
  readonly #context: StorageContext;
  readonly #onEvent: (file?: string) => void;
  #watcher: FSWatcher | undefined;
  #signature = '';
  #folders: ReadonlyMap<string, Folder> = new Map();
  /** Paths whose change can alter any file: the storage's own, and the links into and out of it. */
  #pivots: ReadonlySet<string> = new Set();
  #closed = false;
  /** Ends the wait for a watcher to be ready, which one that is closed never is. */
  #stopWaiting: () => void = () => undefined;

  constructor(location: string, context: StorageContext, onEvent: (file?: string) => void) {
    this.#location = location;
    this.#context = context;
    this.#onEvent = onEvent;
  }

  /** True if it had to start watching anew, in which case changes since the walk may have gone unseen. */
  async follow({ root, folders, linked }: Walk): Promise<boolean> {
    this.#folders = folders;
    this.#pivots = new Set([root, ...(await linksAlong(this.#location)), ...linked.values()]);
    const watched = new Set([...folders.keys(), ...[...this.#pivots].map((pivot) => path.dirname(pivot))]);
    const signature = [...watched]
      .map((folder) => `${folder}:${folders.get(folder)?.identity}`)
      .sort()
      .join('\n');
    if (signature === this.#signature) return false;
    this.#signature = signature;
    // Closed first, or chokidar would share its handle on a folder that has been replaced.
    await this.#watcher?.close();
    if (this.#closed) return false;
    const watcher = watch([...watched], {
      depth: 0,
      ignoreInitial: true,
      followSymlinks: false,
      atomic: false,
      ignored: (candidate) => !watched.has(path.normalize(candidate)),
    });
    this.#watcher = watcher;
    watcher.on('raw', (_event, name, details) => this.#notice((details as { watchedPath?: string }).watchedPath, name));
    // An error, such as the inotify limit, leaves changes to the periodic rescan.
    await new Promise<void>((resolve) => {
      this.#stopWaiting = resolve;
      watcher.once('ready', resolve).on('error', () => resolve());
    });
    return true;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#stopWaiting();
    await this.#watcher?.close();
  }

  #notice(folder: string | undefined, name: string | null): void {
    if (!folder || !name) {
      this.#onEvent();
      return;
    }
    const location = path.join(folder, name);
    const known = this.#folders.get(folder);
    if (this.#pivots.has(location) || this.#folders.has(location)) this.#onEvent();
    else if (!known || isTemporary(name)) return;
    else if (known.prefix === undefined) this.#onEvent();
    else if (this.#context.wantsFile(known.prefix + name)) this.#onEvent(known.prefix + name);
    else if (!isPlainFile(location)) this.#onEvent();
  }
}

/** An editor's swap file is no reason to look. One that is gone may have been a link, so it is. */
function isPlainFile(location: string): boolean {
  try {
    return lstatSync(location).isFile();
  } catch {
    return /(?:~|\.(?:tmp|sw[a-z]|bak|lock))$/.test(location);
  }
}

/** The links among a path and its ancestors, each by the real path of the folder that holds it. */
async function linksAlong(location: string): Promise<string[]> {
  const links: string[] = [];
  for (let step = location; step !== path.dirname(step); step = path.dirname(step)) {
    const isLink = (await fs.lstat(step).catch(() => undefined))?.isSymbolicLink();
    if (isLink) links.push(path.join(await fs.realpath(path.dirname(step)), path.basename(step)));
  }
  return links;
}
