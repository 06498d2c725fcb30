import { MollyError, messageOf } from '../../model/errors.js';
import { quote } from '../../model/path.js';
import { notListed, outage } from '../remote/files.js';
import type { Adapter } from '../remote/kind.js';
import type { Site } from '../remote/site.js';
import { walkTree } from '../remote/walk.js';
import type { FileWrite, Listing } from '../storage.js';
import { readWhole } from './read.js';
import { Replacement } from './replace.js';
import { NO_SUCH_FILE, PERMISSION_DENIED, Session, statusOf } from './session.js';
import { Settling } from './settling.js';
import { type SftpEntry, SftpTree } from './tree.js';

export class SftpAdapter implements Adapter {
  readonly #site: Site;
  readonly #directory: string;
  readonly #settling = new Settling();
  #session: Session | undefined;
  #opening: Promise<Session> | undefined;
  #files: ReadonlyMap<string, SftpEntry> = new Map();

  constructor(site: Site, directory: string) {
    this.#site = site;
    this.#directory = directory;
  }

  async list(): Promise<Listing> {
    const tree = new SftpTree(await this.#connect());
    const began = performance.now();
    const { files, unreadable } = await walkTree(tree, await this.#top(tree), this.#site.context);
    this.#files = files;
    return { files: this.#settling.judge(files, began, performance.now()), unreadable };
  }

  async read(file: string): Promise<Buffer> {
    const entry = this.#files.get(file);
    if (!entry) throw notListed();
    const session = await this.#connect().catch(outage);
    try {
      return await readWhole(session, entry.path, this.#site.context.limits);
    } catch (error) {
      if (statusOf(error) === NO_SUCH_FILE) throw notListed();
      if (statusOf(error) !== PERMISSION_DENIED) throw error;
      throw new MollyError('FORBIDDEN', `This can't be read: ${messageOf(error)}.`);
    }
  }

  async write(writes: readonly FileWrite[], _authorship: unknown, lastCheck?: () => void): Promise<void> {
    const session = await this.#connect();
    await new Replacement(session, this.#site.context.limits).run(
      await this.#top(new SftpTree(session)),
      writes,
      lastCheck,
    );
  }

  async close(): Promise<void> {
    this.#session?.close();
  }

  async #connect(): Promise<Session> {
    if (this.#session?.isOpen) return this.#session;
    this.#opening ??= Session.open(this.#site).finally(() => {
      this.#opening = undefined;
    });
    this.#session = await this.#opening;
    return this.#session;
  }

  async #top(tree: SftpTree): Promise<string> {
    const entry = await tree.follow(this.#directory);
    if (entry?.type === 'folder') return entry.path;
    throw new MollyError('NOT_FOUND', `${this.#site.url.authority} has no directory ${quote(this.#directory)}.`);
  }
}
