import fs, { type FSWatcher, type Stats } from 'node:fs';
import path from 'node:path';
import type { StorageContext } from '../storage.js';
import { Activity } from './activity.js';
import { isTemporary } from './replace.js';
import { type Folder, identityOf, type Walk, walk } from './walk.js';

/** Watches the folders that a walk enters, the targets of its links, and the path to the storage itself. */
export class DirectoryWatcher {
  readonly activity = new Activity();
  readonly #location: string;
  readonly #context: StorageContext;
  readonly #onEvent: (file?: string) => void;
  readonly #watches = new Map<string, { readonly identity: string; readonly handle: FSWatcher }>();
  /** Undefined while a listing is under way, or has failed. Folders that are made later are added to it. */
  #walk: Walk | undefined;
  /** The folders that the listing under way has entered, so far. */
  #entered = new Map<string, Folder>();
  /** Paths whose change can alter any file: the storage's own, and the links into and out of it. */
  #pivots: ReadonlySet<string> = new Set();
  #closed = false;

  constructor(location: string, context: StorageContext, onEvent: (file?: string) => void) {
    this.#location = location;
    this.#context = context;
    this.#onEvent = onEvent;
  }

  /** A folder is watched before it is read, so that no change falls between the two. */
  readonly enter = (real: string, folder: Folder): void => {
    this.#entered.set(real, folder);
    this.#watch(real, folder.identity);
  };

  beginListing(): void {
    this.#walk = undefined;
  }

  /** True if it now watches the target of a link that may have changed unseen since the walk. */
  async follow(found: Walk): Promise<boolean> {
    const { root, folders, linked } = found;
    this.#pivots = new Set([root, ...(await linksAlong(this.#location, root)), ...linked.values()]);
    const outer = new Set([...this.#pivots].map((pivot) => path.dirname(pivot)).filter((real) => !folders.has(real)));
    let isNew = false;
    for (const real of outer) {
      const stats = await fs.promises.stat(real).catch(() => undefined);
      if (stats && this.#watch(real, identityOf(stats))) isNew = true;
    }
    for (const [real, { handle }] of this.#watches) {
      if (folders.has(real) || outer.has(real)) continue;
      handle.close();
      this.#watches.delete(real);
    }
    this.#walk = found;
    this.#entered = folders;
    this.activity.forget();
    return isNew && this.#pivots.size > 1;
  }

  close(): void {
    this.#closed = true;
    for (const { handle } of this.#watches.values()) handle.close();
    this.#watches.clear();
  }

  /** A failure, such as the inotify limit, leaves changes to the periodic rescan, which tries again. */
  #watch(real: string, identity: string): boolean {
    const earlier = this.#watches.get(real);
    if (this.#closed || earlier?.identity === identity) return false;
    earlier?.handle.close();
    this.#watches.delete(real);
    try {
      const handle = fs.watch(real, (_event, name) => this.#notice(real, name));
      this.#watches.set(real, { identity, handle });
      handle.on('error', () => this.#watches.delete(real));
      return true;
    } catch {
      return false;
    }
  }

  #notice(folder: string, name: string | null): void {
    const location = `${folder}${folder.endsWith(path.sep) ? '' : path.sep}${name}`;
    const known = this.#entered.get(folder);
    if (!name || this.#pivots.has(location)) this.#onEvent();
    else if (!known || isTemporary(name)) return;
    else if (known.prefix === undefined) this.#onEvent();
    else if (this.#context.wantsFile(known.prefix + name)) this.#onEvent(known.prefix + name);
    else this.#noticeOther(location, known.prefix + name);
  }

  /** An editor's swap file is no reason to look. A folder or a link is, and so is what may have been one. */
  #noticeOther(location: string, relative: string): void {
    this.activity.notice(path.basename(location));
    const [stats, was, last] = [statsOf(location), this.#entered.get(location), this.#walk];
    if (stats?.isFile() && !was) return;
    const isReplaced = was && (!stats || was.identity !== identityOf(stats));
    if (!last?.isPlain || isReplaced || stats?.isSymbolicLink()) this.#onEvent();
    else if (stats?.isDirectory() && this.#context.wantsFolder(relative)) void this.#adopt(last, `${relative}/`);
  }

  /** Walks one folder alone, so that its cost does not grow with the storage. */
  async #adopt(last: Walk, prefix: string): Promise<void> {
    const found = await walk(last.root, this.#context, { prefix, onEnter: this.enter }).catch(() => undefined);
    if (!found?.isPlain || this.#walk !== last) this.#onEvent();
    else for (const file of found.files.keys()) this.#onEvent(file);
  }
}

function statsOf(location: string): Stats | undefined {
  try {
    return fs.lstatSync(location, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** The links among a path and its ancestors, each by the real path of the folder that holds it. */
async function linksAlong(location: string, real: string): Promise<string[]> {
  const links: string[] = [];
  for (let step = location; location !== real && step !== path.dirname(step); step = path.dirname(step)) {
    const isLink = (await fs.promises.lstat(step).catch(() => undefined))?.isSymbolicLink();
    if (isLink) links.push(path.join(await fs.promises.realpath(path.dirname(step)), path.basename(step)));
  }
  return links;
}
