import fs from 'node:fs/promises';
import path from 'node:path';
import { MollyError } from '../../model/errors.js';
import { quote } from '../../model/path.js';
import { checkSize, notListed } from '../remote/files.js';
import type { Adapter } from '../remote/kind.js';
import type { Site } from '../remote/site.js';
import { UnreadableError, walkTree } from '../remote/walk.js';
import type { Authorship, FileWrite, Listing } from '../storage.js';
import { Cache, type Fetched, removeDirectory } from './cache.js';
import { commitScript, planEdits } from './commit.js';
import type { GitPlace } from './place.js';
import { runGit } from './program.js';
import { checkGitVersion, type Head, isCostlyToFind, Remote } from './remote.js';
import type { GitEntry, Snapshot } from './snapshot.js';

const PREFIX = 'git-';

interface Served extends Fetched {
  readonly files: ReadonlyMap<string, GitEntry>;
}

const isBranch = ({ ref }: Head): boolean => ref.startsWith('refs/heads/');

export class GitAdapter implements Adapter {
  readonly #site: Site;
  readonly #place: GitPlace;
  #started = false;
  /** The newest comes last. An older one stays while the last listing is read from it. */
  #caches: Cache[] = [];
  #served: Served | undefined;

  constructor(site: Site, place: GitPlace) {
    this.#site = site;
    this.#place = place;
  }

  list(): Promise<Listing> {
    return this.#visit(async (remote) => {
      const head = (await this.#unmovedHead(remote)) ?? (await remote.find(this.#place.ref));
      const fetched = this.#servedAt(head) ?? (await this.#fetch(remote, head, 'listing'));
      const { author, message, snapshot } = fetched;
      // What is wanted can change while the commit does not.
      const { files, unreadable } = await walkTree(snapshot, await this.#top(snapshot), this.#site.context);
      const stamps = new Map([...files].map(([file, { id }]) => [file, { stamp: id }]));
      this.#served = { ...fetched, files };
      return { files: stamps, unreadable, author, message, readOnly: !isBranch(head) };
    });
  }

  async read(file: string): Promise<Buffer> {
    const entry = this.#served?.files.get(file);
    if (!this.#served || !entry) throw notListed();
    checkSize(entry.size, this.#site.context.limits);
    return this.#served.snapshot.read(entry);
  }

  write(writes: readonly FileWrite[], authorship: Authorship): Promise<void> {
    return this.#visit(async (remote, scratch) => {
      const found = await remote.find(this.#place.ref);
      if (!isBranch(found))
        throw new MollyError('READ_ONLY', `${found.ref} is not a branch. Register a branch to write.`);
      const { head, snapshot, cache } = this.#servedAt(found) ?? (await this.#fetch(remote, found, 'writing'));
      const edits = await planEdits(snapshot, await this.#top(snapshot), writes);
      if (edits.length === 0) return;
      // The new objects stay out of the cache, so that a rejected push leaves nothing behind.
      const objects = path.join(scratch, 'objects');
      await fs.mkdir(path.join(objects, 'info'), { recursive: true });
      await fs.writeFile(path.join(objects, 'info/alternates'), `${path.join(cache.directory, 'objects')}\n`);
      const environment = { GIT_DIR: cache.directory, GIT_OBJECT_DIRECTORY: objects };
      const input = commitScript(head.id, edits, authorship);
      const commit = await runGit(this.#site, ['fast-import', '--quiet', '--done'], {
        directory: scratch,
        environment,
        input,
      }).catch((error: unknown) => {
        cache.damaged = true;
        throw error;
      });
      await remote.push(commit.trim(), head, environment);
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.#caches.splice(0).map((cache) => cache.remove()));
  }

  /** Keys and other passing files live only as long as the visit. */
  async #visit<T>(work: (remote: Remote, scratch: string) => Promise<T>): Promise<T> {
    if (!this.#started) await this.#start();
    const scratch = await this.#newDirectory();
    try {
      return await Remote.use(this.#site, scratch, (remote) => work(remote, scratch));
    } finally {
      const kept = this.#caches.filter((cache) => cache === this.#caches.at(-1) || cache === this.#served?.cache);
      const spent = this.#caches.filter((cache) => !kept.includes(cache));
      this.#caches = kept;
      await Promise.all([removeDirectory(scratch), ...spent.map((cache) => cache.remove())]);
    }
  }

  /** Nothing of an earlier run is trusted: it may be half-written, locked, or in use by a git that outlived it. */
  async #start(): Promise<void> {
    const { cacheDirectory } = this.#site.context;
    await checkGitVersion(this.#site, await this.#newDirectory());
    const old = (await fs.readdir(cacheDirectory)).filter((name) => name.startsWith(PREFIX));
    await Promise.allSettled(old.map((name) => removeDirectory(path.join(cacheDirectory, name))));
    this.#started = true;
  }

  async #newDirectory(): Promise<string> {
    const { cacheDirectory } = this.#site.context;
    await fs.mkdir(cacheDirectory, { recursive: true, mode: 0o700 });
    return fs.mkdtemp(path.resolve(cacheDirectory, PREFIX));
  }

  /** The served head, if a fetch shows that it still stands. A fetch asks for the one ref, whatever its name. */
  async #unmovedHead(remote: Remote): Promise<Head | undefined> {
    const [served, { ref }] = [this.#served, this.#place];
    if (!served || served.cache.damaged || !isCostlyToFind(ref)) return undefined;
    const id = await served.cache.download(remote, ref ?? 'HEAD', 'polling').catch((error: unknown) => {
      if (error instanceof MollyError) throw error;
    });
    return id === served.head.id ? served.head : undefined;
  }

  #servedAt({ ref, id }: Head): Served | undefined {
    const served = this.#served;
    return served?.head.ref === ref && served.head.id === id && !served.cache.damaged ? served : undefined;
  }

  /** Falls back on a new cache, which replaces the old one only once it is filled. */
  async #fetch(remote: Remote, head: Head, purpose: 'listing' | 'writing'): Promise<Fetched> {
    const current = this.#caches.at(-1);
    try {
      if (current && !current.damaged) return await current.fetch(remote, head.ref, purpose);
    } catch (error) {
      if (error instanceof MollyError) throw error;
    }
    const cache = new Cache(this.#site, await this.#newDirectory());
    try {
      await cache.initialize(head);
      const fetched = await cache.fetch(remote, head.ref, purpose);
      this.#caches.push(cache);
      return fetched;
    } catch (error) {
      await cache.remove();
      throw error;
    }
  }

  async #top(snapshot: Snapshot): Promise<string> {
    const { subdirectory } = this.#place;
    const entry = await snapshot.follow(subdirectory).catch((error: unknown) => {
      if (!(error instanceof UnreadableError)) throw error;
    });
    if (entry?.type === 'folder') return entry.path;
    throw new MollyError('NOT_FOUND', `The repository has no folder ${quote(subdirectory)}.`);
  }
}
