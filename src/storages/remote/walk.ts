import { createPause } from '../../tools/slices.js';
import type { StorageContext, Unreadable } from '../storage.js';

const FOLDERS_AT_ONCE = 16;
/** Bounds a tree whose links fan out and meet again. */
const MOST_ENTRIES_INTO_A_FOLDER = 50;

/** A fault of one file or folder, which leaves the rest of a listing good. */
export class UnreadableError extends Error {}

export interface Entry {
  readonly type: 'file' | 'folder' | 'link' | 'other';
  /** Where it is in the tree, by no link. */
  readonly path: string;
}

/** Both methods throw `UnreadableError` for a fault of that entry. Any other error fails the walk. */
export interface Tree<E extends Entry> {
  children(folder: string): Promise<ReadonlyMap<string, E>>;
  /** Where a link finally leads; undefined if nothing is there. */
  follow(link: string): Promise<E | undefined>;
}

export interface Walked<E> {
  readonly files: Map<string, E>;
  readonly unreadable: Unreadable[];
}

interface Visit {
  readonly path: string;
  /** Its name in the storage, with a final slash. */
  readonly prefix: string;
  readonly within: readonly string[];
}

/** Finds the wanted files under `top`. It throws if `top` itself can't be read. */
export async function walkTree<E extends Entry>(
  tree: Tree<E>,
  top: string,
  context: StorageContext,
): Promise<Walked<E>> {
  const walked: Walked<E> = { files: new Map(), unreadable: [] };
  const queue: Visit[] = [];
  const entered = new Map<string, number>();
  const pause = createPause();

  const noteFault = (path: string) => (error: unknown) => {
    if (!(error instanceof UnreadableError)) throw error;
    walked.unreadable.push({ path, message: error.message });
  };

  async function take(name: string, found: E, within: readonly string[]): Promise<void> {
    const mayMatter = found.type === 'link' && (context.wantsFile(name) || context.wantsFolder(name));
    const entry = mayMatter ? await tree.follow(found.path) : found;
    if (entry?.type === 'folder' && context.wantsFolder(name)) {
      const times = (entered.get(entry.path) ?? 0) + 1;
      entered.set(entry.path, times);
      if (within.includes(entry.path)) throw new UnreadableError('This link leads to a folder that it is in.');
      if (times > MOST_ENTRIES_INTO_A_FOLDER) throw new UnreadableError('Too many links lead to this folder.');
      queue.push({ path: entry.path, prefix: `${name}/`, within });
    } else if (entry && entry.type !== 'folder' && context.wantsFile(name)) {
      if (entry.type !== 'file') throw new UnreadableError('This is not a regular file.');
      walked.files.set(name, entry);
    }
  }

  async function visit({ path, prefix, within }: Visit): Promise<void> {
    const inside = [...within, path];
    for (const [name, entry] of await tree.children(path)) {
      await take(prefix + name, entry, inside).catch(noteFault(prefix + name));
      await pause();
    }
  }

  await visit({ path: top, prefix: '', within: [] });
  while (queue.length > 0) {
    const batch = queue.splice(0, FOLDERS_AT_ONCE);
    await Promise.all(batch.map((folder) => visit(folder).catch(noteFault(folder.prefix.slice(0, -1)))));
  }
  walked.unreadable.sort((a, b) => (a.path < b.path ? -1 : 1));
  return walked;
}
