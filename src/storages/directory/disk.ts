import fs, { type Dirent, type Stats } from 'node:fs';
import { promisify } from 'node:util';

type Answer<T> = T | Promise<T>;

/** The calls that listing and reading make. */
export interface Disk {
  readdir(folder: string): Answer<Dirent[]>;
  realpath(location: string): Answer<string>;
  stat(location: string): Answer<Stats>;
  open(file: string, flags: number): Answer<number>;
  fstat(descriptor: number): Answer<Stats>;
  read(descriptor: number, into: Buffer, position: number): Answer<number>;
  close(descriptor: number): void;
}

/** On a local disk a call takes less time than handing it to another thread does. */
const DIRECT: Disk = {
  readdir: (folder) => fs.readdirSync(folder, { withFileTypes: true }),
  realpath: (location) => fs.realpathSync.native(location),
  stat: (location) => fs.statSync(location),
  open: (file, flags) => fs.openSync(file, flags),
  fstat: (descriptor) => fs.fstatSync(descriptor),
  read: (descriptor, into, position) => fs.readSync(descriptor, into, 0, into.length, position),
  close: (descriptor) => fs.closeSync(descriptor),
};

const read = promisify(fs.read);

/** A network mount may hang, and must not take the event loop with it. */
export const THREADED: Disk = {
  readdir: (folder) => fs.promises.readdir(folder, { withFileTypes: true }),
  realpath: fs.promises.realpath,
  stat: fs.promises.stat,
  open: promisify(fs.open),
  fstat: promisify(fs.fstat),
  read: async (descriptor, into, position) => (await read(descriptor, into, 0, into.length, position)).bytesRead,
  close: (descriptor) => fs.close(descriptor, () => undefined),
};

/** Linux's numbers for ext4, XFS, Btrfs, ZFS, tmpfs and overlayfs. */
const LOCAL_TYPES = new Set([0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0x01021994, 0x794c7630]);

export async function diskAt(folder: string): Promise<Disk> {
  return process.platform === 'linux' && LOCAL_TYPES.has((await fs.promises.statfs(folder)).type) ? DIRECT : THREADED;
}
