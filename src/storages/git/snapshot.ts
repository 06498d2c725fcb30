import path from 'node:path';
import { createPause } from '../../tools/slices.js';
import { type Entry, type Tree, UnreadableError } from '../remote/walk.js';
import type { Blob } from './blobs.js';

const MOST_LINKS = 40;
const LONGEST_LINK = 4096;
const LINK_MODE = '120000';

export interface GitEntry extends Entry, Blob {
  readonly mode: string;
}

/** Where a path leads, and what is there. */
export interface Resolved {
  readonly path: string;
  readonly entry: GitEntry | undefined;
  /** Something on the way is a file or a submodule, so nothing can be put there. */
  readonly blocked: boolean;
}

const TOP: GitEntry = { type: 'folder', path: '', mode: '040000', id: '', size: 0 };

/** The files of one commit. Links are followed within it, and never on disk. */
export class Snapshot implements Tree<GitEntry> {
  readonly #folders = new Map<string, Map<string, GitEntry>>();
  readonly read: (blob: Blob) => Promise<Buffer>;

  private constructor(read: (blob: Blob) => Promise<Buffer>) {
    this.read = read;
  }

  /** From the output of `git ls-tree -r -t -l -z`. */
  static async parse(output: string, read: (blob: Blob) => Promise<Buffer>): Promise<Snapshot> {
    const snapshot = new Snapshot(read);
    const pause = createPause();
    for (const [, mode = '', kind, id = '', size, file = ''] of output.matchAll(
      /(\d+) (\w+) (\w+) +(\S+)\t([^\0]*)\0/g,
    )) {
      if (size === 'BAD') throw new Error('a file is missing from its cache');
      const type = kind === 'tree' ? 'folder' : kind !== 'blob' ? 'other' : mode === LINK_MODE ? 'link' : 'file';
      const slash = file.lastIndexOf('/');
      const folder = file.slice(0, Math.max(slash, 0));
      const siblings = snapshot.#folders.get(folder) ?? new Map<string, GitEntry>();
      snapshot.#folders.set(
        folder,
        siblings.set(file.slice(slash + 1), { type, path: file, mode, id, size: Number(size) }),
      );
      await pause();
    }
    return snapshot;
  }

  async children(folder: string): Promise<ReadonlyMap<string, GitEntry>> {
    return this.#folders.get(folder) ?? new Map();
  }

  async follow(link: string): Promise<GitEntry | undefined> {
    return (await this.resolve(link)).entry;
  }

  /** With `keepLink`, a link at the very end is itself the answer. */
  async resolve(file: string, keepLink = false): Promise<Resolved> {
    const rest = file.split('/');
    const trail: GitEntry[] = [];
    let links = 0;
    for (let name = rest.shift(); name !== undefined; name = rest.shift()) {
      if (name === '' || name === '.') continue;
      const here = trail.at(-1) ?? TOP;
      if (name === '..') {
        if (!trail.pop()) throw leadsOutside();
        continue;
      }
      const entry = this.#folders.get(here.path)?.get(name);
      if (!entry) return { path: path.posix.join(here.path, name, ...rest), entry, blocked: here.type !== 'folder' };
      if (entry.type !== 'link' || (keepLink && rest.length === 0)) {
        trail.push(entry);
        continue;
      }
      if (++links > MOST_LINKS || entry.size > LONGEST_LINK)
        throw new UnreadableError('This link never comes to a file.');
      const target = (await this.read(entry)).toString();
      if (target.startsWith('/')) throw leadsOutside();
      rest.unshift(...target.split('/'));
    }
    const entry = trail.at(-1) ?? TOP;
    return { path: entry.path, entry, blocked: false };
  }
}

function leadsOutside(): UnreadableError {
  return new UnreadableError('This link leads out of the repository, and is not followed.');
}
