import type { Database } from '../database/database.js';
import { hookProblems } from '../hooks/problems.js';
import type { HookStatus } from '../hooks/status.js';
import { InstanceRegistry } from '../instances/registry.js';
import type { Lease } from '../journal/engine.js';
import { readHooks } from '../journal/hooks.js';
import { MollyError, messageOf } from '../model/errors.js';
import type { Problem } from '../model/problem.js';
import { delay } from '../tools/backoff.js';
import type { Log } from '../tools/log.js';
import { abandonCommands, Forwarder, perform, serveCommands } from './forwarding.js';
import { Leader, type LeaderSettings, type Operations } from './leader.js';

const POLL_MS = 250;
const LONGEST_HOOKS_READ_MS = 2000;
const HOOKS_UNKNOWN = "The journal can't be reached, so the hooks' problems are not known.";

type Request<Name extends keyof Operations> = Parameters<Operations[Name]>[0];
type Result<Name extends keyof Operations> = ReturnType<Operations[Name]>;

/**
 * One server's part in a journal: it leads while it has the lease, and otherwise follows.
 * On SQLite the lease is its own from the start, so a lone server is a cluster of one.
 */
export class Member {
  readonly database: Database;
  readonly instances: InstanceRegistry;
  readonly #settings: LeaderSettings;
  readonly #log: Log;
  readonly #forwarder: Forwarder | undefined;
  readonly #stopping = new AbortController();
  #term: { readonly leader: Leader; readonly lease: Lease } | undefined;
  #running: Promise<void> = Promise.resolve();
  #fault: string | undefined;

  constructor(database: Database, settings: LeaderSettings, log: Log) {
    const { mailbox } = database.engine;
    this.database = database;
    this.instances = new InstanceRegistry(database.engine.board, log);
    this.#settings = settings;
    this.#log = log;
    this.#forwarder = mailbox && new Forwarder(mailbox, database);
  }

  get isLeader(): boolean {
    return this.#term !== undefined;
  }

  /** Resolves once every stored storage is served. A lone server's journal has to be readable at once. */
  async start(): Promise<void> {
    const { mailbox } = this.database.engine;
    if (!mailbox) await this.database.catchUp();
    mailbox?.listen((news) => {
      if (news === 'reply') this.#forwarder?.wake();
      else if (news === 'command') this.#serve();
      else if (!this.#term) this.database.catchUp().catch(() => undefined);
    });
    await new Promise<void>((onReady) => {
      this.#running = this.#run(onReady).finally(onReady);
    });
  }

  /** Carries out an operation on the leader, wherever that is. */
  call<Name extends keyof Operations>(name: Name, request: Request<Name>): Result<Name> {
    const fault = name === 'hooks' ? undefined : this.#storingFault();
    if (fault) return Promise.reject(fault) as Result<Name>;
    const term = this.#term;
    if (term?.lease.isHeld()) return perform(term.leader.operations, { name, request }) as Result<Name>;
    const refusal = new MollyError(
      'UNAVAILABLE',
      this.#fault ?? "The journal can't be reached, or the server is stopping. Try again.",
    );
    return (
      !term && this.#forwarder ? this.#forwarder.send({ name, request }) : Promise.reject(refusal)
    ) as Result<Name>;
  }

  /** The hooks that this node is running. */
  runningHooks(): HookStatus[] {
    return this.#term?.leader.hooks.list() ?? [];
  }

  /** What is wrong with the journal, the hooks and this node's own files. It never waits long for the journal. */
  async problems(): Promise<Problem[]> {
    const { engine, catalog } = this.database;
    const answered = new AbortController();
    const hooks =
      this.#term?.leader.hooks.stored() ??
      (await Promise.race([readHooks(engine).catch(() => undefined), delay(LONGEST_HOOKS_READ_MS, answered.signal)]));
    answered.abort();
    const message = this.#storingFault()?.message ?? (hooks ? undefined : HOOKS_UNKNOWN);
    return [
      ...(message ? [{ severity: 'ERROR', code: 'JOURNAL', message, storage: '' } as const] : []),
      ...this.#settings.fileProblems(),
      ...(this.#term?.leader.unregistered.values() ?? []),
      ...(hooks ?? []).flatMap((hook) => hookProblems(hook, catalog)),
    ];
  }

  /** Call when the declared storages or hooks may have changed. */
  async declare(): Promise<void> {
    await (this.#term ? this.#term.leader.declare() : this.declareHooks());
  }

  /** A follower reads the hook files only for their problems. */
  async declareHooks(): Promise<void> {
    if (this.#term) await this.#term.leader.declareHooks();
    else this.#settings.declaredHooks();
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#running;
    await this.instances.stop();
  }

  async #run(onReady: () => void): Promise<void> {
    const stopped = this.#stopping.signal;
    while (!stopped.aborted) {
      let lease: Lease | undefined;
      try {
        // Loaded first, so that the lease is never held by a node that is not ready to use it.
        await this.database.catchUp();
        lease = await this.database.engine.acquire();
        if (lease) await this.#lead(lease, onReady);
        this.#note(undefined);
        onReady();
      } catch (error) {
        this.#note(messageOf(error));
        if (this.database.isLoaded) onReady();
      }
      await lease?.release();
      await delay(POLL_MS, stopped);
    }
  }

  async #lead(lease: Lease, onReady: () => void): Promise<void> {
    const { mailbox } = this.database.engine;
    const ended = AbortSignal.any([this.#stopping.signal, lease.lost]);
    const leader = new Leader(this.database, lease, this.#settings, this.#log);
    try {
      await this.database.catchUp();
      if (mailbox) await abandonCommands(mailbox);
      await leader.start();
      this.#term = { leader, lease };
      this.#note(undefined);
      if (mailbox) this.#log.info({}, 'this node is the leader');
      void leader.warmUp().then(onReady);
      while (!ended.aborted) {
        this.#serve();
        await delay(mailbox ? POLL_MS : 3_600_000, ended);
      }
    } finally {
      this.#term = undefined;
      await leader.stop();
    }
    if (!this.#stopping.signal.aborted) this.#log.warn({}, 'this node is no longer the leader');
  }

  #serve(): void {
    const { mailbox } = this.database.engine;
    if (mailbox && this.#term?.lease.isHeld())
      serveCommands(mailbox, this.#term.leader.operations, this.#log).catch(() => undefined);
  }

  /** Asked before a write, so that no file is changed and then put back. */
  #storingFault(): MollyError | undefined {
    const fault = this.database.engine.fault();
    if (fault) this.#note(fault.message);
    return fault;
  }

  /** Logs an outage of the journal when it starts and when it ends. */
  #note(fault: string | undefined): void {
    if (fault !== undefined && this.#fault === undefined) this.#log.error({}, fault);
    if (fault === undefined && this.#fault !== undefined) this.#log.info({}, 'the journal is back');
    this.#fault = fault;
  }
}
