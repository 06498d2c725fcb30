import fs from 'node:fs/promises';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { codeOf, MollyError, messageOf } from '../../model/errors.js';
import { decode, quote } from '../../model/path.js';
import { checkRoots, isUnderRoots } from '../roots.js';
import type { FileWrite, Listed, Listing, Storage, StorageContext, StorageKind } from '../storage.js';
import { type Disk, THREADED } from './disk.js';
import { readRegularFile } from './read.js';
import { replaceFiles, sweep } from './replace.js';
import { isMissing, listed, type Walk, walk } from './walk.js';
import { DirectoryWatcher } from './watcher.js';

const MOST_WALKS = 4;

/** The absolute path that a relative, absolute or `file:` path names. */
export function locate(given: string, workingDirectory: string): string {
  if (given.trim() === '' || given.includes('\0'))
    throw new MollyError('BAD_INPUT', `${quote(given)} is not a path to a directory.`);
  if (!/^file:/i.test(given)) return path.resolve(workingDirectory, given);
  if (!given.startsWith('//', 'file:'.length))
    return path.resolve(workingDirectory, decode(given.slice('file:'.length)));
  try {
    return path.resolve(fileURLToPath(given));
  } catch {
    throw new MollyError(
      'BAD_INPUT',
      `${quote(given)} is not a local file URL. Write file:///absolute/path or file:relative/path.`,
    );
  }
}

class DirectoryStorage implements Storage {
  readonly transactional = false;
  readonly #location: string;
  readonly #context: StorageContext;
  #watcher: DirectoryWatcher | undefined;
  #last: Walk | undefined;

  constructor(location: string, context: StorageContext) {
    this.#location = location;
    this.#context = context;
  }

  /** With links about, it walks until two walks agree, so that a swapped link is never seen in part. */
  async list(): Promise<Listing> {
    this.#watcher?.beginListing();
    let found = await this.#walk();
    // Only the node that leads watches. After sweeping it walks again, and so sees what was renamed until now.
    const untidy =
      this.#watcher && !this.#last ? [...found.untidy, ...[...found.linked.values()].map(path.dirname)] : [];
    await sweep(untidy);
    for (let walks = 1, isSure = found.linked.size + untidy.length === 0; ; walks++) {
      const isNewWatch = await this.#watcher?.follow(found);
      if ((isSure && !isNewWatch) || walks === MOST_WALKS) break;
      this.#watcher?.beginListing();
      const again = await this.#walk();
      isSure =
        again.linked.size === found.linked.size &&
        [...again.linked].every(([file, real]) => found.linked.get(file) === real);
      found = again;
    }
    this.#last = found;
    const readOnly = await fs.access(found.root, fs.constants.W_OK).then(
      () => false,
      () => true,
    );
    return { files: found.files, unreadable: found.unreadable, readOnly };
  }

  async look(file: string): Promise<Listed | undefined> {
    if (!this.#last || this.#last.linked.has(file) || !this.#context.wantsFile(file)) return undefined;
    const direct = path.join(this.#last.root, file);
    const disk = this.#diskOf(direct);
    try {
      const stats =
        (await disk.realpath(path.join(this.#location, file))) === direct ? await disk.stat(direct) : undefined;
      return stats?.isFile() ? listed(stats) : undefined;
    } catch {
      // A missing file takes a whole listing too: it may be the storage that is gone.
      return undefined;
    }
  }

  async read(file: string): Promise<Buffer> {
    const { root, linked } = this.#last ?? (await this.#walk());
    const real = linked.get(file) ?? path.join(root, file);
    if (!isUnderRoots(this.#context.roots, real)) throw new MollyError('FORBIDDEN', 'This lies outside every root.');
    return readRegularFile(this.#diskOf(real), real, this.#context.limits);
  }

  watch(onEvent: (file?: string) => void): void {
    this.#watcher = new DirectoryWatcher(this.#location, this.#context, onEvent);
  }

  isBusy(): boolean {
    return this.#last !== undefined && this.#watcher?.activity.isBusy(this.#last.root) === true;
  }

  async write(writes: readonly FileWrite[], _authorship: unknown, lastCheck?: () => void): Promise<void> {
    await replaceFiles(this.#last?.root ?? (await this.#root()), this.#context.roots, writes, lastCheck);
  }

  async close(): Promise<void> {
    this.#watcher?.close();
  }

  #diskOf(real: string): Disk {
    return this.#last?.folders.get(path.dirname(real))?.disk ?? THREADED;
  }

  async #root(): Promise<string> {
    const root = await fs.realpath(this.#location);
    checkRoots(this.#context.roots, root);
    if ((await fs.stat(root)).isDirectory()) return root;
    throw new MollyError(
      'BAD_INPUT',
      `${this.#location} is a file, not a directory. Register the directory that holds it.`,
    );
  }

  async #walk(): Promise<Walk> {
    try {
      return await walk(await this.#root(), this.#context, { onEnter: this.#watcher?.enter });
    } catch (error) {
      if (error instanceof MollyError) throw error;
      if (isMissing(error)) throw new MollyError('NOT_FOUND', `The directory ${this.#location} does not exist.`);
      throw new MollyError(
        'UNAVAILABLE',
        `The directory ${this.#location} can't be read: ${codeOf(error) ?? messageOf(error)}.`,
      );
    }
  }
}

export const directoryKind: StorageKind = {
  accepts: (given) => /^file:/i.test(given) || !/^[a-z][a-z\d+.-]*:\/\//i.test(given),
  open: (given, context) => new DirectoryStorage(locate(given, context.workingDirectory), context),
};
