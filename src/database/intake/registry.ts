import fs from 'node:fs/promises';
import type { Lease } from '../../journal/engine.js';
import { type Intent, readIntents } from '../../journal/intents.js';
import { MollyError, messageOf } from '../../model/errors.js';
import { SETTINGS_FILE } from '../../model/options.js';
import { checkStorageName, quote } from '../../model/path.js';
import type { Registration, Variables } from '../../model/state.js';
import { locate } from '../../storages/directory/index.js';
import { isLocalDirectory, publicPath } from '../../storages/kinds.js';
import type { Log } from '../../tools/log.js';
import { Serial } from '../../tools/serial.js';
import { Committer } from '../commit/committer.js';
import type { Database } from '../database.js';
import { GONE } from './candidate.js';
import { FILES_GONE } from './hold.js';
import { type GivenOptions, optionsAfter } from './options.js';
import { Parser } from './parser.js';
import { type Surroundings, sweepCaches } from './storage-context.js';
import { Tracker } from './tracker.js';

export interface RegisterRequest {
  readonly name: string;
  readonly path: string;
  /** Left out, a storage that is registered already keeps its own. It keeps `sensitive` unless that is given. */
  readonly options?: GivenOptions | null | undefined;
  /** Keeps every option that is not given. */
  readonly merge?: boolean | null | undefined;
  /** Lets the name move to another path. */
  readonly move?: boolean | undefined;
}

/** Directories are told apart by where they are, and remotes by their address without credentials. */
const placeOf = ({ path, workingDirectory }: Registration): string =>
  isLocalDirectory(path) ? locate(path, workingDirectory) : publicPath(path);

/** Tracks every registered storage for as long as this node has the lease. */
export class Registry {
  readonly committer: Committer;
  readonly #surroundings: Surroundings;
  readonly #parser: Parser;
  readonly #log: Log;
  readonly #trackers = new Map<string, Tracker>();
  /** Registering and unregistering take turns for each name. */
  readonly #names = new Map<string, Serial>();
  #closed = false;

  constructor(database: Database, lease: Lease, surroundings: Surroundings, log: Log) {
    this.committer = new Committer(database, lease, log, () => {
      for (const tracker of this.#trackers.values()) tracker.retryRejected();
    });
    this.#surroundings = surroundings;
    this.#parser = new Parser(surroundings.limits, surroundings.identities);
    this.#log = log;
  }

  /** Starts tracking the stored storages. `caughtUp` resolves once the local ones have been read again. */
  async start(variables: Variables): Promise<{ caughtUp: Promise<unknown> }> {
    const { database } = this.committer;
    const intents = await readIntents(database.engine);
    await this.committer.commitVariables(variables);
    const states = database.catalog.shelves().map(({ state }) => state);
    await sweepCaches(this.#surroundings, states);
    const scans = states.flatMap((state) => {
      const tracker = this.#track(state, intents.get(state.name));
      const scan = tracker.exclusive(() => tracker.settle()).catch(() => undefined);
      return isLocalDirectory(state.path) ? [scan] : [];
    });
    return { caughtUp: Promise.all(scans) };
  }

  register({ name, path, options, merge, move }: RegisterRequest): Promise<void> {
    checkStorageName(name);
    return this.#turn(name, async () => {
      const earlier = this.#trackers.get(name);
      const was = earlier?.parts.registration;
      const { workingDirectory } = this.#surroundings;
      let registration: Registration = {
        name,
        path,
        workingDirectory,
        options: optionsAfter(was?.options ?? {}, options, merge ?? false),
      };
      if (was && placeOf(was) === placeOf(registration)) {
        if (isLocalDirectory(path)) registration = { ...was, options: registration.options };
        const isSame =
          registration.path === was.path && JSON.stringify(registration.options) === JSON.stringify(was.options);
        if (isSame) return move ? undefined : earlier.exclusive(() => earlier.settle());
      } else if (was && !move) {
        throw new MollyError(
          'ALREADY_EXISTS',
          `The storage ${name} is registered at ${publicPath(was.path)}. Unregister it, or choose another name.`,
        );
      }
      await this.#replace(earlier, registration);
      this.#log.info({ storage: name, path: publicPath(path) }, 'registered');
    });
  }

  /** As in mollyDB, a name that is not registered is no error. */
  unregister(name: string): Promise<void> {
    return this.#turn(name, async () => {
      const tracker = this.#trackers.get(name);
      if (!tracker) return;
      await tracker.close();
      const known = this.committer.database.catalog.shelf(name)?.files.keys() ?? [];
      const files = new Map([...known].map((file) => [file, GONE]));
      await this.committer.commit({ storage: name, files, registration: null }).catch((error: unknown) => {
        this.#track(tracker.parts.registration, tracker.intent).hint();
        throw error;
      });
      this.#trackers.delete(name);
      await fs.rm(tracker.context.cacheDirectory, { recursive: true, force: true });
      this.#log.info({ storage: name }, 'unregistered');
    });
  }

  async refresh(name: string): Promise<number> {
    const tracker = this.#tracker(name);
    await tracker.exclusive(() => tracker.settle(undefined, 'acceptance'));
    return this.committer.database.head.revision;
  }

  /** Serves what the files say now, where only their past holds it back. */
  async accept(name: string): Promise<number> {
    await this.refresh(name);
    return this.committer.accept(name);
  }

  /** Has one storage, or every one, looked at soon. */
  rescan(name?: string): void {
    for (const tracker of name === undefined ? this.#trackers.values() : [this.#tracker(name)]) tracker.hint();
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#parser.close();
    await Promise.all([...this.#trackers.values()].map((tracker) => tracker.close()));
  }

  #turn(name: string, task: () => Promise<void>): Promise<void> {
    const turns = this.#names.get(name) ?? new Serial();
    this.#names.set(name, turns);
    return turns.run(task);
  }

  #track(registration: Registration, intent: Intent | undefined): Tracker {
    if (this.#closed) throw new MollyError('UNAVAILABLE', 'The server is stopping.');
    const { committer } = this;
    const parts = { registration, surroundings: this.#surroundings, committer, parser: this.#parser, log: this.#log };
    const tracker = new Tracker(parts, intent);
    this.#trackers.set(registration.name, tracker);
    return tracker;
  }

  /** If the new registration fails, the earlier one goes on. */
  async #replace(earlier: Tracker | undefined, registration: Registration): Promise<void> {
    await earlier?.close();
    try {
      const hasMoved = earlier !== undefined && placeOf(earlier.parts.registration) !== placeOf(registration);
      await this.#track(registration, earlier?.intent).register(hasMoved);
    } catch (error) {
      await this.#trackers.get(registration.name)?.close();
      this.#trackers.delete(registration.name);
      if (earlier) this.#track(earlier.parts.registration, earlier.intent).hint();
      throw error instanceof MollyError
        ? error
        : new MollyError('UNAVAILABLE', `The storage can't be read: ${messageOf(error)}`);
    }
  }

  #tracker(name: string): Tracker {
    const tracker = this.committer.database.catalog.shelf(name) && this.#trackers.get(name);
    if (!tracker) throw new MollyError('NOT_FOUND', `There is no storage ${quote(name)}. Register it first.`);
    return tracker;
  }

  writable(name: string): Tracker {
    const tracker = this.#tracker(name);
    const { state, files } = this.committer.database.catalog.shelf(name) ?? {};
    if (state?.outage?.code === FILES_GONE.code)
      throw new MollyError('UNAVAILABLE', `The storage ${name} is held. ${FILES_GONE.message}`);
    if (state?.writable) return tracker;
    const settings = files?.get(SETTINGS_FILE);
    const reasons = [
      tracker.parts.registration.options.readOnly && 'it was registered with readOnly',
      tracker.options.readOnly && `its ${SETTINGS_FILE} says so`,
      settings && !settings.reading && `its ${SETTINGS_FILE} must be mended first`,
    ];
    const why = reasons.find(Boolean) ?? "it can't be written by the server";
    throw new MollyError('READ_ONLY', `The storage ${name} is read-only: ${why}.`);
  }
}
