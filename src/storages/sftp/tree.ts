import path from 'node:path';
import type { FileEntryWithStats, Stats } from 'ssh2';
import { messageOf } from '../../model/errors.js';
import { type Entry, type Tree, UnreadableError } from '../remote/walk.js';
import { ifMissing, type Session, statusOf } from './session.js';

export interface SftpEntry extends Entry {
  readonly stamp: string;
}

function entryOf(real: string, stats: Stats): SftpEntry {
  const type = stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : stats.isSymbolicLink() ? 'link' : 'other';
  // The mode and owner say when a file has become readable, and the path when a link has been turned.
  return { type, path: real, stamp: [stats.mtime, stats.size, stats.mode, stats.uid, stats.gid, real].join(':') };
}

function asUnreadable(error: unknown): never {
  throw statusOf(error) === undefined ? error : new UnreadableError(`This can't be read: ${messageOf(error)}.`);
}

/** The server's file system. Links lead wherever the account may go. */
export class SftpTree implements Tree<SftpEntry> {
  readonly #session: Session;

  constructor(session: Session) {
    this.#session = session;
  }

  async children(folder: string): Promise<ReadonlyMap<string, SftpEntry>> {
    const session = this.#session;
    const found = await session
      .call<FileEntryWithStats[]>((sftp, answer) => sftp.readdir(folder, answer))
      .catch(asUnreadable);
    // OpenSSH lists a folder that may be read but not entered as empty.
    if (found.length === 0)
      await session.call<Stats>((sftp, answer) => sftp.stat(`${folder}/.`, answer)).catch(asUnreadable);
    const named = found.filter(({ filename }) => !filename.includes('/'));
    return new Map(named.map(({ filename, attrs }) => [filename, entryOf(path.posix.join(folder, filename), attrs)]));
  }

  follow(link: string): Promise<SftpEntry | undefined> {
    return this.#resolve(link).catch(ifMissing).catch(asUnreadable);
  }

  async #resolve(link: string): Promise<SftpEntry> {
    const real = await this.#session.call<string>((sftp, answer) => sftp.realpath(link, answer));
    return entryOf(real, await this.#session.call<Stats>((sftp, answer) => sftp.stat(real, answer)));
  }
}
