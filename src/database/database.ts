import { Catalog } from '../catalog/catalog.js';
import type { Draft } from '../catalog/draft.js';
import type { Engine } from '../journal/engine.js';
import { compactedError, readRevisions } from '../journal/history.js';
import { type Head, readHead, readSnapshot, type Snapshot } from '../journal/state.js';
import type { Revision } from '../model/change.js';
import { MollyError } from '../model/errors.js';
import type { Limits } from '../model/limits.js';
import { EVERY_ENVIRONMENT } from '../model/selector.js';
import type { FileState, StorageUpdate, Update } from '../model/state.js';
import { Serial } from '../tools/serial.js';
import { Feed } from './feed/feed.js';
import { Watchers } from './feed/watchers.js';

/** A follower further behind than this leaves each consumer to read the journal for itself. */
const LONGEST_SHARED_READ = 100;

/** One node's copy of the journal: the catalog that queries read, and the feed. */
export class Database {
  readonly engine: Engine;
  readonly catalog: Catalog;
  readonly feed: Feed;
  readonly watchers: Watchers;
  /** Whatever stages and publishes, a commit or a catch-up, takes its turn here. */
  readonly turns = new Serial();
  #head: Head | undefined;
  #nextCatchUp: Promise<void> | undefined;

  constructor(engine: Engine, limits: Limits) {
    this.engine = engine;
    this.catalog = new Catalog(limits);
    this.feed = new Feed(engine);
    this.watchers = new Watchers(this.catalog);
  }

  get isLoaded(): boolean {
    return this.#head !== undefined;
  }

  get head(): Head {
    return this.#head ?? { revision: 0, sequence: 0, compacted: 0, configsFrom: 0, epoch: '' };
  }

  /** Makes a committed draft visible to queries and to the feed in one step. */
  publish(draft: Draft, head: Head, revisions: readonly Revision[] | undefined): void {
    this.#head = head;
    const wake = this.watchers.prepare(draft);
    this.catalog.publish(draft, head.revision);
    this.feed.advance(head.revision, revisions);
    wake();
  }

  noteCompaction(compacted: number): void {
    if (this.#head && compacted > this.#head.compacted) this.#head = { ...this.#head, compacted };
  }

  /** Resolves once everything committed before the call is served here. Calls that wait together share one read. */
  catchUp(): Promise<void> {
    this.#nextCatchUp ??= this.turns.run(() => {
      this.#nextCatchUp = undefined;
      return this.#load();
    });
    return this.#nextCatchUp;
  }

  /** Refuses a revision that is not there yet, or no longer. */
  async checkKept(revision: number, ofConfigs = false): Promise<void> {
    if (revision > this.head.revision && this.engine.mailbox) await this.catchUp();
    const { revision: newest, configsFrom } = this.head;
    const compacted = Math.max(this.head.compacted, ofConfigs ? configsFrom : 0);
    if (revision < 0 || revision > newest) {
      throw new MollyError('BAD_INPUT', `There is no revision ${revision}. The newest is ${newest}.`);
    }
    if (revision < compacted) throw compactedError(revision, compacted);
  }

  async #load(): Promise<void> {
    const since = this.#head;
    if (since) {
      const { sequence, compacted } = await readHead(this.engine);
      this.noteCompaction(compacted);
      if (sequence === since.sequence) return;
    }
    const snapshot = await readSnapshot(this.engine, since);
    const { revision, sequence, compacted, configsFrom, epoch } = snapshot;
    const [draft, revisions] = await Promise.all([
      this.catalog.stage(this.#updateTo(snapshot), true),
      this.#revisionsUpTo(revision).catch(() => undefined),
    ]);
    this.publish(draft, { revision, sequence, compacted, configsFrom, epoch }, revisions);
  }

  async #revisionsUpTo(upTo: number): Promise<Revision[] | undefined> {
    const after = this.feed.head;
    if (this.feed.waiting.size === 0 || upTo - after > LONGEST_SHARED_READ) return undefined;
    const revisions: Revision[] = [];
    const wants = (): boolean => true;
    const search = { after, upTo, newestFirst: false, profiles: EVERY_ENVIRONMENT, withDocuments: true, wants };
    for await (const revision of readRevisions(this.engine, search)) revisions.push(revision);
    return revisions;
  }

  #updateTo({ storages, files: stored, variables, isWhole, ...snapshot }: Snapshot): Update {
    const updates = new Map<string, StorageUpdate>();
    for (const { state } of this.catalog.shelves()) updates.set(state.name, { state: null, files: new Map() });
    for (const state of storages) {
      const known = this.catalog.shelf(state.name)?.files ?? new Map<string, FileState>();
      const files = stored.get(state.name) ?? new Map<string, FileState | null>();
      for (const [file, now] of files) {
        // The same reading spares the catalog from building the file's documents again.
        if (now?.hash && now.hash === known.get(file)?.hash)
          files.set(file, { ...now, reading: known.get(file)?.reading });
      }
      if (isWhole) for (const file of known.keys()) files.set(file, files.get(file) ?? null);
      // A storage in which nothing has changed is left out, so that the work follows the change.
      const isSame =
        files.size === 0 && JSON.stringify(state) === JSON.stringify(this.catalog.shelf(state.name)?.state);
      if (isSame) updates.delete(state.name);
      else updates.set(state.name, { state, files });
    }
    const isSame = JSON.stringify(variables) === JSON.stringify(this.catalog.variables);
    const memories = new Map(snapshot.memories);
    if (isWhole) for (const id of this.catalog.memory.entries.keys()) memories.set(id, memories.get(id) ?? null);
    return { storages: updates, variables: isSame ? undefined : variables, memories };
  }
}
