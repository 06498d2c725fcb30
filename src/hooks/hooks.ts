import { randomUUID } from 'node:crypto';
import type { Database } from '../database/database.js';
import type { Lease } from '../journal/engine.js';
import { readHooks, removeHook, saveHook, saveProgress } from '../journal/hooks.js';
import { MollyError } from '../model/errors.js';
import type { HookDefinition, HookInput, StoredHook } from '../model/hook.js';
import { quote } from '../model/path.js';
import type { HostGuard } from '../tools/host-guard.js';
import type { Log } from '../tools/log.js';
import { Serial } from '../tools/serial.js';
import { define, newSecret } from './definition.js';
import { Delivery, type DeliveryParts } from './delivery.js';
import { type HookSettings, Sender } from './sender.js';
import { type HookStatus, statusOf } from './status.js';

/** Cursors are stored in batches. What a crash loses of them is only sent again. */
const SAVE_MS = 200;
const GRACE_MS = 1000;

/** The files of `--hooks` by name. One that is broken has no input, and its stored hook goes on as it was. */
export type Declarations = ReadonlyMap<string, HookInput | undefined>;

export type RestHook = Pick<HookInput, 'uri' | 'verb' | 'path'>;

/** Every hook, run by the node that has the lease. A change to one is stored before it takes effect. */
export class Hooks {
  readonly #parts: DeliveryParts;
  readonly #hosts: HostGuard;
  readonly #deliveries = new Map<string, Delivery>();
  readonly #unsaved = new Set<Delivery>();
  readonly #turns = new Serial();
  #declarations: Declarations = new Map();
  #saveTimer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(database: Database, lease: Lease, settings: HookSettings, log: Log) {
    const sender = new Sender(settings);
    this.#parts = { database, lease, sender, log, onProgress: (delivery) => this.#saveSoon(delivery) };
    this.#hosts = settings.hosts;
  }

  /** Stored hooks take on what their files say now before they run, lest one send to an address since changed. */
  async start(declarations?: Declarations): Promise<void> {
    const stored = await readHooks(this.#parts.database.engine);
    for (const hook of stored.sort((a, b) => a.definition.created - b.definition.created)) {
      this.#deliveries.set(hook.definition.id, new Delivery(hook, this.#parts));
    }
    const known = new Set(stored.map(({ definition }) => definition.file));
    if (declarations) await this.declare(new Map([...declarations].filter(([file]) => known.has(file))));
    for (const delivery of this.#deliveries.values()) if (!delivery.hasStarted) delivery.start();
  }

  list(id?: string): HookStatus[] {
    return [...this.#deliveries.values()]
      .filter(({ definition }) => (id ?? definition.id) === definition.id)
      .map(statusOf);
  }

  stored(): StoredHook[] {
    return [...this.#deliveries.values()].map(({ stored }) => stored);
  }

  create(input: HookInput): Promise<{ hook: HookStatus; secret: string }> {
    const secret = input.secret ?? newSecret();
    const definition = define(randomUUID(), { ...input, secret }, this.#hosts);
    return this.#turn(async () => ({ hook: statusOf(await this.#add(definition, input.sendCurrent)), secret }));
  }

  addRest(hook: RestHook): Promise<void> {
    const definition = define(randomUUID(), { ...hook, format: 'PROPERTY' }, this.#hosts);
    return this.#turn(async () => {
      if (this.#matching(hook).length === 0) await this.#add(definition, false);
    });
  }

  deleteRest(hook: RestHook): Promise<void> {
    return this.#turn(async () => {
      for (const delivery of this.#matching(hook)) await this.#remove(delivery);
    });
  }

  delete(id: string): Promise<boolean> {
    return this.#turn(async () => {
      const delivery = this.#deliveries.get(id);
      const file = delivery?.definition.file;
      if (file !== undefined && this.#declarations.has(file)) {
        throw new MollyError(
          'READ_ONLY',
          `This hook is declared by the file ${file}. Remove the file, or pause the hook.`,
        );
      }
      if (delivery) await this.#remove(delivery);
      return delivery !== undefined;
    });
  }

  pause(id: string): Promise<HookStatus> {
    return this.#turn(() => this.#alter(this.#find(id), { paused: true }));
  }

  resume(id: string, afterRevision?: number): Promise<HookStatus> {
    const newest = this.#parts.database.head.revision;
    if (afterRevision !== undefined && (afterRevision < 0 || afterRevision > newest)) {
      throw new MollyError('BAD_INPUT', `There is no revision ${afterRevision}. The newest is ${newest}.`);
    }
    return this.#turn(() => {
      const delivery = this.#find(id);
      const cursor = afterRevision ?? delivery.stored.cursor;
      const { compacted } = this.#parts.database.head;
      // Current values that were skipped are in no revision, so only sending them anew makes up for them.
      const isLost =
        cursor < compacted ||
        (afterRevision !== undefined &&
          delivery.stored.skipped?.some(({ revision, isCurrent }) => isCurrent && revision > afterRevision));
      const rewound = afterRevision === undefined ? {} : { cursor, owedCurrent: false };
      return this.#alter(delivery, { paused: false, ...rewound, ...(isLost && { owedCurrent: true }) });
    });
  }

  /** Makes the declared hooks those of these files. An edited one keeps its place in the feed. */
  declare(declarations: Declarations): Promise<void> {
    return this.#turn(async () => {
      this.#declarations = declarations;
      for (const delivery of [...this.#deliveries.values()]) {
        const { file } = delivery.definition;
        if (file !== undefined && !declarations.has(file)) await this.#remove(delivery);
      }
      for (const [file, input] of declarations) {
        if (!input) continue;
        const fresh = define(`file:${file}`, input, this.#hosts, file);
        const delivery = this.#deliveries.get(fresh.id);
        const definition = { ...fresh, created: delivery?.definition.created ?? fresh.created };
        if (!delivery) await this.#add(definition, input.sendCurrent);
        else if (JSON.stringify(definition) !== JSON.stringify(delivery.definition))
          await this.#alter(delivery, { definition });
      }
    });
  }

  /** Runs `compact` with the oldest stored cursor that an unpaused hook has, while no hook is made or rewound. */
  withOldestCursor(compact: (cursor: number) => Promise<void>): Promise<void> {
    return this.#turn(async () => {
      const saved = await this.#save([...this.#deliveries.values()]);
      const needed = saved.filter(
        ({ paused, owedCurrent, cursor }) => !paused && !(owedCurrent && cursor < this.#parts.database.head.compacted),
      );
      await compact(needed.reduce((oldest, { cursor }) => Math.min(oldest, cursor), Number.POSITIVE_INFINITY));
    });
  }

  async close(): Promise<void> {
    const { lease, sender } = this.#parts;
    this.#closed = true;
    clearTimeout(this.#saveTimer);
    await this.#turns.idle();
    const deliveries = [...this.#deliveries.values()];
    await Promise.all(deliveries.map((delivery) => delivery.stop(lease.isHeld() ? GRACE_MS : 0)));
    await this.#save(deliveries).catch(() => undefined);
    await sender.close();
  }

  #turn<T>(task: () => Promise<T>): Promise<T> {
    return this.#closed
      ? Promise.reject(new MollyError('UNAVAILABLE', 'The server is stopping.'))
      : this.#turns.run(task);
  }

  #find(id: string): Delivery {
    const delivery = this.#deliveries.get(id);
    if (!delivery) throw new MollyError('NOT_FOUND', `There is no hook ${quote(id)}.`);
    return delivery;
  }

  #matching({ uri, verb, path }: RestHook): Delivery[] {
    return [...this.#deliveries.values()].filter(
      ({ definition: is }) =>
        is.uri === uri && is.verb === verb.toUpperCase() && is.path === path && is.format === 'PROPERTY' && !is.file,
    );
  }

  async #add(definition: HookDefinition, sendCurrent = false): Promise<Delivery> {
    const { database, lease } = this.#parts;
    const hook = { definition, cursor: database.head.revision, paused: false, owedCurrent: sendCurrent };
    await saveHook(database.engine, lease, hook);
    const delivery = new Delivery(hook, this.#parts);
    this.#deliveries.set(definition.id, delivery);
    delivery.start();
    return delivery;
  }

  async #remove(delivery: Delivery): Promise<void> {
    await removeHook(this.#parts.database.engine, this.#parts.lease, delivery.definition.id);
    this.#deliveries.delete(delivery.definition.id);
    await delivery.stop(0);
    this.#unsaved.delete(delivery);
  }

  /** If the change can't be stored, the hook goes on as it was. */
  async #alter(delivery: Delivery, change: Partial<StoredHook>): Promise<HookStatus> {
    await delivery.stop(GRACE_MS);
    let hook = delivery.stored;
    try {
      await saveHook(this.#parts.database.engine, this.#parts.lease, { ...hook, ...change });
      hook = { ...hook, ...change };
    } finally {
      delivery.start(hook);
    }
    return statusOf(delivery);
  }

  #saveSoon(delivery: Delivery): void {
    this.#unsaved.add(delivery);
    if (this.#closed) return;
    this.#saveTimer ??= setTimeout(() => {
      this.#saveTimer = undefined;
      this.#turn(() => this.#save([...this.#unsaved])).catch(() => undefined);
    }, SAVE_MS);
  }

  async #save(deliveries: readonly Delivery[]): Promise<StoredHook[]> {
    const hooks = deliveries.map(({ stored }) => stored);
    for (const delivery of deliveries) this.#unsaved.delete(delivery);
    try {
      if (hooks.length > 0) await saveProgress(this.#parts.database.engine, this.#parts.lease, hooks);
      return hooks;
    } catch (error) {
      for (const delivery of deliveries) this.#saveSoon(delivery);
      throw error;
    }
  }
}
