import type { Database } from '../database/database.js';
import { type RegisterRequest, Registry } from '../database/intake/registry.js';
import type { Surroundings } from '../database/intake/storage-context.js';
import { createWrites, type Writes } from '../database/writing/writes.js';
import { type Declarations, type HookStatus, Hooks, type RestHook } from '../hooks/hooks.js';
import type { Lease } from '../journal/engine.js';
import { messageOf } from '../model/errors.js';
import type { HookInput } from '../model/hook.js';
import type { Problem } from '../model/problem.js';
import type { Variables } from '../model/state.js';
import { delay } from '../tools/backoff.js';
import type { Log } from '../tools/log.js';
import { keepCompacting } from './compactor.js';

const LONGEST_START_SCAN_MS = 20_000;

/** What only the leader can do. Arguments and results are JSON, so that a follower can pass them on. */
export interface Operations extends Writes {
  register(request: RegisterRequest): Promise<void>;
  unregister(request: { name: string }): Promise<void>;
  refresh(request: { name: string }): Promise<number>;
  accept(request: { storage: string }): Promise<number>;
  rescan(request: { name?: string | undefined }): Promise<void>;
  hooks(request: { id?: string | undefined }): Promise<HookStatus[]>;
  addRestHook(request: RestHook): Promise<void>;
  deleteRestHook(request: RestHook): Promise<void>;
  createHook(request: HookInput): Promise<{ hook: HookStatus; secret: string }>;
  deleteHook(request: { id: string }): Promise<boolean>;
  pauseHook(request: { id: string }): Promise<HookStatus>;
  resumeHook(request: { id: string; afterRevision?: number | undefined }): Promise<HookStatus>;
}

export interface LeaderSettings {
  readonly surroundings: Surroundings;
  readonly variables: Variables;
  readonly keepDays: number;
  readonly hookTimeoutSeconds: number;
  /** The storages and hooks that the server's own settings declare. No declarations leave stored hooks alone. */
  declaredStorages(): readonly RegisterRequest[];
  declaredHooks(): Declarations | undefined;
  /** What is wrong in the files of those settings, and in the tokens file. */
  fileProblems(): readonly Problem[];
}

/** The work of the node that has the lease: it tracks the storages, runs the hooks and compacts the journal. */
export class Leader {
  readonly operations: Operations;
  readonly hooks: Hooks;
  readonly #database: Database;
  readonly #lease: Lease;
  readonly #settings: LeaderSettings;
  readonly #log: Log;
  readonly #registry: Registry;
  readonly #stopped = new AbortController();
  #caughtUp: Promise<unknown> = Promise.resolve();

  constructor(database: Database, lease: Lease, settings: LeaderSettings, log: Log) {
    const registry = new Registry(database, lease, settings.surroundings, log);
    const hooks = new Hooks(
      database,
      lease,
      { hosts: settings.surroundings.hosts, timeoutSeconds: settings.hookTimeoutSeconds },
      log,
    );
    this.#database = database;
    this.#lease = lease;
    this.#settings = settings;
    this.#log = log;
    this.#registry = registry;
    this.hooks = hooks;
    this.operations = {
      register: async (request) => registry.register(request),
      unregister: async ({ name }) => registry.unregister(name),
      refresh: async ({ name }) => registry.refresh(name),
      accept: async ({ storage }) => registry.refresh(storage),
      rescan: async ({ name }) => registry.rescan(name),
      ...createWrites(registry.committer, (name) => registry.writable(name)),
      hooks: async ({ id }) => hooks.list(id),
      addRestHook: async (hook) => hooks.addRest(hook),
      deleteRestHook: async (hook) => hooks.deleteRest(hook),
      createHook: async (input) => hooks.create(input),
      deleteHook: async ({ id }) => hooks.delete(id),
      pauseHook: async ({ id }) => hooks.pause(id),
      resumeHook: async ({ id, afterRevision }) => hooks.resume(id, afterRevision),
    };
  }

  /** Once this resolves, operations may be called. */
  async start(): Promise<void> {
    await this.hooks.start(this.#settings.declaredHooks());
    this.#caughtUp = (await this.#registry.start(this.#settings.variables)).caughtUp;
    const { keepDays } = this.#settings;
    void keepCompacting(
      { database: this.#database, lease: this.#lease, hooks: this.hooks, keepDays, log: this.#log },
      this.#stopped.signal,
    );
  }

  /** Resolves once edits made while no one was leading are served, and so is what the settings declare. */
  async warmUp(): Promise<void> {
    const waited = new AbortController();
    await Promise.race([this.#caughtUp, delay(LONGEST_START_SCAN_MS, waited.signal)]);
    waited.abort();
    await this.declare();
  }

  /** Hooks come after storages, so that a first start does not send every value as new. */
  async declare(): Promise<void> {
    for (const request of this.#settings.declaredStorages()) {
      await this.operations
        .register({ ...request, move: true })
        .catch((error: unknown) => this.#log.error({ storage: request.name }, messageOf(error)));
    }
    await this.declareHooks();
  }

  async declareHooks(): Promise<void> {
    const declarations = this.#settings.declaredHooks();
    if (declarations)
      await this.hooks.declare(declarations).catch((error: unknown) => this.#log.error({}, messageOf(error)));
  }

  async stop(): Promise<void> {
    this.#stopped.abort();
    await this.#registry.close();
    await this.hooks.close();
  }
}
