import { hash } from 'node:crypto';
import type { Board } from '../journal/engine.js';
import { MollyError, messageOf } from '../model/errors.js';
import type { Grant } from '../model/rights.js';
import type { Log } from '../tools/log.js';
import { Relay } from './relay.js';
import type { Report, Sighting } from './report.js';

export interface Bounds {
  readonly silenceMs: number;
  readonly reportBytes: number;
  /** On one node. Those that have just closed count too. */
  readonly instances: number;
  /** Less than all, so that one token can't keep the others off the list. */
  readonly instancesOfAToken: number;
}

const BOUNDS: Bounds = { silenceMs: 58_000, reportBytes: 4096, instances: 50_000, instancesOfAToken: 20_000 };

interface Entry {
  /** Undefined once it has closed, so that an earlier report, here or on another node, can't bring it back. */
  readonly report: Report | undefined;
  readonly grant: Grant;
  /** By `performance.now()`. */
  readonly at: number;
}

/** The instances that have reported lately: to this node, in memory, and to the others, through the board. */
export class InstanceRegistry {
  readonly #bounds: Bounds;
  readonly #log: Log;
  readonly #relay: Relay<Omit<Entry, 'at'>> | undefined;
  /** Longest silent first. */
  readonly #entries = new Map<string, Entry>();
  readonly #counts = new Map<string | undefined, number>();

  constructor(board: Board | undefined, log: Log, bounds: Partial<Bounds> = {}) {
    this.#bounds = { ...BOUNDS, ...bounds };
    this.#log = log;
    this.#relay = board && new Relay(board, this.#bounds.silenceMs, log);
  }

  /** A session is its token's own: the same one under another token is another instance. */
  note(grant: Grant, session: string, report: Report): void {
    const { reportBytes } = this.#bounds;
    if (Buffer.byteLength(JSON.stringify(report)) > reportBytes)
      throw new MollyError('LIMIT_EXCEEDED', `A report, with its labels, is at most ${reportBytes} bytes.`);
    this.#keep(grant, session, report);
  }

  noteClosing(grant: Grant, session: string): void {
    this.#keep(grant, session, undefined);
  }

  /** Lists a client that only fetches. It is served its config even if it can't be listed. */
  noteFetch(grant: Grant, report: Report): void {
    const { instance, storage, documents } = report;
    try {
      // Not by profiles: Spring asks for `default` first, and then for those that it has learned.
      this.note(grant, JSON.stringify([instance.id, storage, documents]), report);
    } catch (error) {
      this.#log.debug({ storage }, `an instance is not listed: ${messageOf(error)}`);
    }
  }

  /** Those whose last report to this node is recent. */
  own(): Sighting[] {
    return this.#sightings(this.#entries.values());
  }

  /** Those of every node. Throws UNAVAILABLE rather than leave some out. */
  async all(): Promise<Sighting[]> {
    const entries = new Map<string, Entry>(await this.#relay?.read());
    for (const [id, entry] of this.#entries) if (entry.at >= (entries.get(id)?.at ?? entry.at)) entries.set(id, entry);
    return this.#sightings(entries.values());
  }

  async stop(): Promise<void> {
    await this.#relay?.stop();
  }

  #sightings(entries: Iterable<Entry>): Sighting[] {
    const now = performance.now();
    return [...entries].flatMap(({ report, grant, at }) =>
      report && now - at < this.#bounds.silenceMs ? [{ report, grant, seenAt: Date.now() - (now - at) }] : [],
    );
  }

  #keep(grant: Grant, session: string, report: Report | undefined): void {
    const id = hash('sha256', JSON.stringify([grant.name, session]), 'base64url');
    const at = performance.now();
    this.#dropSilent(at);
    const known = this.#entries.get(id);
    if (known && !known.report) return;
    if (!known) this.#admit(grant);
    const entry = { report, grant, at };
    this.#entries.delete(id);
    this.#entries.set(id, entry);
    this.#relay?.post(id, entry);
  }

  #admit({ name }: Grant): void {
    const { instances, instancesOfAToken } = this.#bounds;
    const count = this.#counts.get(name) ?? 0;
    if (count >= instancesOfAToken || this.#entries.size >= instances) {
      throw new MollyError(
        'LIMIT_EXCEEDED',
        `A node lists at most ${instances} instances, and ${instancesOfAToken} of one token.`,
      );
    }
    this.#counts.set(name, count + 1);
  }

  #dropSilent(now: number): void {
    for (const [id, { grant, at }] of this.#entries) {
      if (now - at < this.#bounds.silenceMs) return;
      this.#entries.delete(id);
      this.#counts.set(grant.name, (this.#counts.get(grant.name) ?? 1) - 1);
    }
  }
}
