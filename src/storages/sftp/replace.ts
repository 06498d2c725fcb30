import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import type { Stats } from 'ssh2';
import { MollyError, messageOf } from '../../model/errors.js';
import type { Limits } from '../../model/limits.js';
import { checkBefore, checkDistinct, conflict } from '../remote/files.js';
import type { FileWrite } from '../storage.js';
import { CHUNK_BYTES, readWhole } from './read.js';
import { FAILURE, ifMissing, NO_SUCH_FILE, PERMISSION_DENIED, type Session, statusOf } from './session.js';

interface Planned extends FileWrite {
  /** Where a link leads, so that the link stays; for a deletion, the link itself. */
  readonly target: string;
  readonly stats: Stats | undefined;
  readonly temporary: string;
}

/** One write to an SFTP server: every file is uploaded beside its place before any is renamed into it. */
export class Replacement {
  readonly #session: Session;
  readonly #limits: Limits;
  readonly #temporaries = new Set<string>();
  readonly #newFolders: string[] = [];

  constructor(session: Session, limits: Limits) {
    this.#session = session;
    this.#limits = limits;
  }

  async run(top: string, writes: readonly FileWrite[], lastCheck?: () => void): Promise<void> {
    const plans: Planned[] = [];
    const done: Planned[] = [];
    try {
      for (const write of writes) plans.push(await this.#plan(top, write));
      checkDistinct(plans.map(({ target }) => target));
      for (const plan of plans) await this.#upload(plan);
      // SFTP has no lock, so the check comes as late as it can.
      for (const plan of plans) await this.#check(plan);
      lastCheck?.();
      for (const plan of plans) {
        await this.#swap(plan);
        done.push(plan);
      }
    } catch (error) {
      await this.#undo(done, lastCheck);
      if (statusOf(error) === undefined) throw error;
      if (statusOf(error) === NO_SUCH_FILE) throw conflict('A file or its folder');
      const code = statusOf(error) === PERMISSION_DENIED ? 'READ_ONLY' : 'UNAVAILABLE';
      throw new MollyError(code, `The SFTP server refused the write: ${messageOf(error)}.`);
    }
  }

  async #plan(top: string, write: FileWrite): Promise<Planned> {
    const named = posix.join(top, write.file);
    const stats = write.before
      ? await this.#session.call<Stats>((sftp, answer) => sftp.stat(named, answer)).catch(ifMissing)
      : undefined;
    if (write.before && !stats?.isFile()) throw conflict(write.file);
    const target =
      stats && write.after ? await this.#session.call<string>((sftp, answer) => sftp.realpath(named, answer)) : named;
    if (stats && write.after) await this.#checkWritable(target);
    return { ...write, target, stats, temporary: posix.join(posix.dirname(target), `.mollydb-${randomUUID()}.tmp`) };
  }

  /** A rename would replace even a file that is read-only. */
  async #checkWritable(file: string): Promise<void> {
    const handle = await this.#session.call<Buffer>((sftp, answer) => sftp.open(file, 'r+', answer));
    await this.#session.call((sftp, answer) => sftp.close(handle, answer));
  }

  async #check(plan: Planned): Promise<void> {
    const stats = await this.#look(plan.target, plan.before ? 'stat' : 'lstat');
    if (stats && (!stats.isFile() || stats.size !== plan.before?.length)) throw conflict(plan.file);
    checkBefore(plan, stats ? await readWhole(this.#session, plan.target, this.#limits) : null);
  }

  async #upload({ target, temporary, stats, after }: Planned): Promise<void> {
    if (!after) return;
    const session = this.#session;
    if (!stats) await this.#makeFolder(posix.dirname(target));
    const handle = await session.call<Buffer>((sftp, answer) =>
      sftp.open(temporary, 'wx', stats ? 0o600 : 0o666, answer),
    );
    this.#temporaries.add(temporary);
    try {
      for (let start = 0; start < after.length; start += CHUNK_BYTES) {
        const chunk = after.subarray(start, start + CHUNK_BYTES);
        await session.call((sftp, answer) => sftp.write(handle, chunk, 0, chunk.length, start, answer));
      }
      if (stats) await this.#copyRights(handle, stats);
      await session.callIfSupported((sftp, answer) => sftp.ext_openssh_fsync(handle, answer));
    } finally {
      await session.call((sftp, answer) => sftp.close(handle, answer));
    }
  }

  /** The owner and group are kept as far as the account may give them. */
  async #copyRights(handle: Buffer, { uid, gid, mode }: Stats): Promise<void> {
    const session = this.#session;
    const own = await session.call<Stats>((sftp, answer) => sftp.fstat(handle, answer));
    const give = (owner: number): Promise<void> =>
      session.call((sftp, answer) => sftp.fchown(handle, owner, gid, answer));
    if (own.uid !== uid || own.gid !== gid)
      await give(uid)
        .catch(() => give(own.uid))
        .catch(() => undefined);
    await session.call((sftp, answer) => sftp.fchmod(handle, mode & 0o7777, answer));
  }

  async #makeFolder(folder: string): Promise<void> {
    if (folder === '/' || (await this.#look(folder, 'stat'))) return;
    await this.#makeFolder(posix.dirname(folder));
    await this.#session.call((sftp, answer) => sftp.mkdir(folder, answer));
    this.#newFolders.unshift(folder);
  }

  async #swap({ file, target, temporary, before, after }: Planned): Promise<void> {
    const session = this.#session;
    if (!after) return before ? session.call((sftp, answer) => sftp.unlink(target, answer)) : undefined;
    // Plain SFTP renames only onto a free name; OpenSSH's extension replaces a file atomically.
    const replace = (): Promise<boolean> =>
      session.callIfSupported((sftp, answer) => sftp.ext_openssh_rename(temporary, target, answer));
    try {
      if (!before || !(await replace())) await session.call((sftp, answer) => sftp.rename(temporary, target, answer));
    } catch (error) {
      if (statusOf(error) !== FAILURE) throw error;
      if (!before) throw conflict(file);
      throw new MollyError('READ_ONLY', `The SFTP server can't rename onto ${file}. Does it allow posix-rename?`);
    }
    this.#temporaries.delete(temporary);
  }

  /** Puts back as much as the server still lets it. Once `lastCheck` throws, the files are a successor's. */
  async #undo(done: readonly Planned[], lastCheck: (() => void) | undefined): Promise<void> {
    const attempt = (work: Promise<void>): Promise<void> => work.catch(() => undefined);
    for (const plan of done) {
      const reverse = { ...plan, before: plan.after, after: plan.before };
      await attempt(
        this.#upload(reverse)
          .then(lastCheck)
          .then(() => this.#swap(reverse)),
      );
    }
    for (const file of this.#temporaries)
      await attempt(this.#session.call((sftp, answer) => sftp.unlink(file, answer)));
    for (const folder of this.#newFolders)
      await attempt(this.#session.call((sftp, answer) => sftp.rmdir(folder, answer)));
  }

  #look(file: string, how: 'stat' | 'lstat'): Promise<Stats | undefined> {
    return this.#session.call<Stats>((sftp, answer) => sftp[how](file, answer)).catch(ifMissing);
  }
}
