import fs from 'node:fs/promises';
import path from 'node:path';
import type { Site } from '../remote/site.js';
import type { Authorship } from '../storage.js';
import { type Blob, BlobReader } from './blobs.js';
import { runGit } from './program.js';
import type { Head, Remote } from './remote.js';
import { Snapshot } from './snapshot.js';

const SHA256_DIGITS = 64;

/** A commit that is in the cache. */
export interface Fetched extends Authorship {
  readonly head: Head;
  readonly snapshot: Snapshot;
  readonly cache: Cache;
}

export function removeDirectory(directory: string): Promise<void> {
  return fs.rm(directory, { recursive: true, force: true, maxRetries: 3 });
}

/** A bare repository that holds the newest commits only. It is never repaired: a faulty one is replaced. */
export class Cache {
  readonly directory: string;
  /** A read has failed. */
  damaged = false;
  readonly #site: Site;
  readonly #blobs: BlobReader;

  constructor(site: Site, directory: string) {
    this.directory = directory;
    this.#site = site;
    this.#blobs = new BlobReader(site, directory);
  }

  async initialize(like: Head): Promise<void> {
    const format = like.id.length === SHA256_DIGITS ? 'sha256' : 'sha1';
    await this.#git('init', '--quiet', '--bare', '--template=', `--object-format=${format}`);
  }

  /** Fetches a ref's newest commit, and answers its id. Each `purpose` keeps its last from being cleared out. */
  async download(remote: Remote, ref: string, purpose: 'polling' | 'listing' | 'writing'): Promise<string> {
    const local = path.posix.join('refs/mollydb', purpose);
    await remote.fetch(ref, local, { GIT_DIR: this.directory });
    return (await this.#git('rev-parse', '--verify', local)).trim();
  }

  async fetch(remote: Remote, ref: string, purpose: 'listing' | 'writing'): Promise<Fetched> {
    // The ref may have moved since it was looked up.
    const id = await this.download(remote, ref, purpose);
    const commit = await this.#git('log', '-1', '--encoding=UTF-8', '--format=%an%x00%B', `${id}^{commit}`, '--');
    const [author, message] = commit.split('\0').map((text) => text.trim() || undefined);
    const files = await this.#git('ls-tree', '-r', '-t', '-l', '-z', id);
    const snapshot = await Snapshot.parse(files, (blob) => this.#read(blob));
    return { head: { ref, id }, author, message, snapshot, cache: this };
  }

  async remove(): Promise<void> {
    await this.#blobs.close();
    await removeDirectory(this.directory);
  }

  async #read(blob: Blob): Promise<Buffer> {
    try {
      return await this.#blobs.read(blob);
    } catch (error) {
      this.damaged = true;
      throw error;
    }
  }

  #git(...args: string[]): Promise<string> {
    return runGit(this.#site, args, { directory: this.directory });
  }
}
