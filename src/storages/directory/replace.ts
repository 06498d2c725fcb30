import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { codeOf, MollyError, messageOf } from '../../model/errors.js';
import { isUnderRoots } from '../roots.js';
import type { FileWrite } from '../storage.js';

const sync = promisify(fs.fsync);

export const isTemporary = (name: string): boolean => name.startsWith('.mollydb-') && name.endsWith('.tmp');

/**
 * Removes the temporary files that an earlier leader left in some folders. If it was only paused, it then has
 * nothing left to rename over what has been written since.
 */
export async function sweep(folders: Iterable<string>): Promise<void> {
  for (const folder of new Set(folders)) {
    const names = await fs.promises.readdir(folder).catch(() => []);
    for (const name of names.filter(isTemporary))
      await fs.promises.unlink(path.join(folder, name)).catch(() => undefined);
  }
}

interface Staged extends FileWrite {
  /** What is replaced: a link's target, so that the link stays. For a deletion, the link itself. */
  readonly target: string;
  temporary?: string;
}

/**
 * Writes every new version beside its file, then checks and renames them all without a pause between, so that
 * the moment in which a hand edit could slip in is as short as the system allows.
 */
export async function replaceFiles(
  root: string,
  roots: readonly string[],
  writes: readonly FileWrite[],
  lastCheck?: () => void,
): Promise<void> {
  const staged: Staged[] = [];
  const folders = new Set<string>();
  let current = '';
  try {
    for (const write of writes) {
      current = write.file;
      const entry: Staged = { ...write, target: targetOf(root, roots, write, folders) };
      if (staged.some(({ target }) => target === entry.target)) {
        throw new MollyError('BAD_INPUT', `${write.file} is the same file as another of this write, through a link.`);
      }
      staged.push(entry);
      folders.add(path.dirname(entry.target));
      if (write.after) await stage(entry, write.after);
    }
    for (const entry of staged) checkUnchanged(entry);
    swap(staged, lastCheck);
    await Promise.all([...folders].map(syncFolder));
  } catch (error) {
    for (const { temporary } of staged) if (temporary) fs.rmSync(temporary, { force: true });
    throw explain(current, error);
  }
}

function targetOf(
  root: string,
  roots: readonly string[],
  { file, before, after }: FileWrite,
  folders: Set<string>,
): string {
  const confined = (real: string): string => {
    if (isUnderRoots(roots, real)) return real;
    throw new MollyError('FORBIDDEN', `${file} leads outside every root, through a link.`);
  };
  if (before && after) return confined(fs.realpathSync.native(path.join(root, file)));
  let folder = root;
  for (const name of file.split('/').slice(0, -1)) {
    if (after && !fs.existsSync(path.join(folder, name))) {
      fs.mkdirSync(path.join(folder, name));
      folders.add(folder);
    }
    folder = confined(fs.realpathSync.native(path.join(folder, name)));
  }
  return path.join(folder, path.basename(file));
}

async function stage(entry: Staged, bytes: Buffer): Promise<void> {
  const stats = entry.before ? fs.statSync(entry.target) : undefined;
  if (stats) fs.accessSync(entry.target, fs.constants.W_OK);
  const temporary = path.join(path.dirname(entry.target), `.mollydb-${randomUUID()}.tmp`);
  const descriptor = fs.openSync(temporary, 'wx', stats ? 0o600 : 0o666);
  entry.temporary = temporary;
  try {
    fs.writeFileSync(descriptor, bytes);
    if (stats) {
      keepOwner(descriptor, stats);
      fs.fchmodSync(descriptor, stats.mode & 0o7777);
    }
    await sync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Only root may give a file away; a member of its group may still keep the group. */
function keepOwner(descriptor: number, { uid, gid }: fs.Stats): void {
  for (const owner of [uid, -1]) {
    try {
      fs.fchownSync(descriptor, owner, gid);
      return;
    } catch {}
  }
}

function checkUnchanged({ file, target, before }: Staged): void {
  const stats = (before ? fs.statSync : fs.lstatSync)(target, { throwIfNoEntry: false });
  const isSame = before
    ? stats?.isFile() && stats.size === before.length && before.equals(fs.readFileSync(target))
    : !stats;
  if (!isSame) throw changedMeanwhile(file);
}

function changedMeanwhile(file: string): MollyError {
  return new MollyError('CONFLICT', `${file} was changed by someone else just now. Nothing was written. Try again.`);
}

/** If one rename fails, the files already replaced get their old bytes back. */
function swap(staged: readonly Staged[], lastCheck: (() => void) | undefined): void {
  const done: Staged[] = [];
  lastCheck?.();
  try {
    for (const entry of staged) {
      if (entry.temporary) fs.renameSync(entry.temporary, entry.target);
      else fs.unlinkSync(entry.target);
      done.push(entry);
    }
  } catch (error) {
    // If a successor has taken over meanwhile, it has finished this write, and the files are its own.
    lastCheck?.();
    for (const { target, before } of done) {
      if (before) fs.writeFileSync(target, before, { flush: true });
      else fs.rmSync(target, { force: true });
    }
    throw error;
  }
}

/** Some systems can't sync a folder. The rename has happened all the same. */
async function syncFolder(folder: string): Promise<void> {
  try {
    const descriptor = fs.openSync(folder, 'r');
    await sync(descriptor).finally(() => fs.closeSync(descriptor));
  } catch {}
}

function explain(file: string, error: unknown): MollyError {
  if (error instanceof MollyError) return error;
  const code = codeOf(error) ?? messageOf(error);
  if (code === 'ENOENT') return changedMeanwhile(file);
  if (['EROFS', 'EACCES', 'EPERM', 'EBUSY'].includes(code)) {
    return new MollyError(
      'READ_ONLY',
      `${file} can't be replaced (${code}): its mount, its folder or the file is read-only to the server.`,
    );
  }
  const isBadName = ['ENOTDIR', 'EEXIST', 'ENAMETOOLONG', 'ELOOP'].includes(code);
  return new MollyError(
    isBadName ? 'BAD_INPUT' : 'UNAVAILABLE',
    `${file} can't be written: ${code === 'ENOSPC' ? 'the disk is full' : code}.`,
  );
}
