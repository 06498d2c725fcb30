import type { Database } from '../database/database.js';
import { type RegisterRequest, Registry } from '../database/intake/registry.js';
import type { Surroundings } from '../database/intake/storage-context.js';
import { createWrites, type Writes } from '../database/writing/writes.js';
import { type Declarations, Hooks, type RestHook } from '../hooks/hooks.js';
import type { HookStatus } from '../hooks/status.js';
import type { Lease } from '../journal/engine.js';
import { codeOf, messageOf } from '../model/errors.js';
import type { HookInput } from '../model/hook.js';
import type { Problem } from '../model/problem.js';
import type { Variables } from '../model/state.js';
import { backoff, delay } from '../tools/backoff.js';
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
  /** Why a declared storage could not be registered, by its name. */
  readonly unregistered = new Map<string, Problem>();
  readonly #database: Database;
  readonly #lease: Lease;
  readonly #settings: LeaderSettings;
  readonly #log: Log;
  readonly #registry: Registry;
  readonly #stopped = new AbortController();
  #retry: NodeJS.Timeout | undefined;
  #caughtUp: Promise<unknown> = Promise.resolve();

  constructor(database: Database, lease: Lease, settings: LeaderSettings, log: Log) {
    const registry = new Registry(database, lease, settings.surroundings, log);
    const { hosts, proxy } = settings.surroundings;
    const hooks = new Hooks(database, lease, { hosts, proxy, timeoutSeconds: settings.hookTimeoutSeconds }, log);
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
      accept: async ({ storage }) => registry.accept(storage),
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
    const declared = this.#settings.declaredStorages();
    for (const name of this.unregistered.keys())
      if (!declared.some((request) => request.name === name)) this.unregistered.delete(name);
    await this.#register(declared, 1);
    await this.declareHooks();
  }

  /** A storage that is out of reach is tried until it is back. */
  async #register(requests: readonly RegisterRequest[], tries: number): Promise<void> {
    const unreached: RegisterRequest[] = [];
    for (const request of requests) {
      const { name: storage } = request;
      try {
        await this.operations.register({ ...request, move: true });
        this.unregistered.delete(storage);
      } catch (error) {
        const message = `The storage is declared, but can't be registered. ${messageOf(error)}`;
        if (this.unregistered.get(storage)?.message !== message) this.#log.error({ storage }, message);
        this.unregistered.set(storage, { severity: 'ERROR', code: 'NOT_REGISTERED', message, storage });
        if (codeOf(error) === 'UNAVAILABLE') unreached.push(request);
      }
    }
    if (unreached.length === 0 || this.#stopped.signal.aborted) return;
    clearTimeout(this.#retry);
    this.#retry = setTimeout(() => void this.#register(unreached, tries + 1), backoff(tries));
  }

  async declareHooks(): Promise<void> {
    const declarations = this.#settings.declaredHooks();
    if (declarations)
      await this.hooks.declare(declarations).catch((error: unknown) => this.#log.error({}, messageOf(error)));
  }

  async stop(): Promise<void> {
    this.#stopped.abort();
    clearTimeout(this.#retry);
    await this.#registry.close();
    await this.hooks.close();
  }
}
