import type { Socket } from 'node:net';
import type { Log } from '../tools/log.js';
import type { Session } from './access/tokens.js';

const MOST_REFUSALS_A_SECOND = 100;
const ALARMING: readonly string[] = ['UNAUTHENTICATED', 'FORBIDDEN'];

/** Who asks. */
export interface Caller {
  readonly socket: Socket;
  readonly session: Session;
}

/** A caller who may have shown no good token. */
type Anyone = Pick<Caller, 'socket'> & { readonly session?: Session | undefined };

export interface Refusal {
  readonly code: string;
  /** A route, or a field of the schema. */
  readonly operation?: string | undefined;
  /** Only a message of our own: others may quote the request. */
  readonly reason?: string | undefined;
}

const nameOf = (session: Session | undefined): string | undefined => session?.rights.grant.name;

/** Logs who did what, and who was refused. */
export class Audit {
  readonly #log: Log;
  /** This second's refusals, by the token's name. */
  readonly #refusals = new Map<string | undefined, number>();

  constructor(log: Log) {
    this.#log = log;
  }

  /** `subject` holds names and ids only. */
  done({ session, socket }: Caller, operation: string, subject: Readonly<Record<string, unknown>>): void {
    this.#log.info({ token: nameOf(session), from: socket.remoteAddress, operation, ...subject }, 'carried out');
  }

  /** A token in a loop can't fill the disk: past a number a second, its refusals are only counted. */
  refused({ session, socket }: Anyone, refusal: Refusal): void {
    const token = nameOf(session);
    if (this.#refusals.size === 0) setTimeout(() => this.#endSecond(), 1000).unref();
    const count = (this.#refusals.get(token) ?? 0) + 1;
    this.#refusals.set(token, count);
    if (count > MOST_REFUSALS_A_SECOND) return;
    const level = ALARMING.includes(refusal.code) ? 'warn' : 'info';
    this.#log[level]({ token, from: socket.remoteAddress, ...refusal }, 'refused');
  }

  #endSecond(): void {
    for (const [token, count] of this.#refusals) {
      if (count > MOST_REFUSALS_A_SECOND)
        this.#log.warn({ token, count: count - MOST_REFUSALS_A_SECOND }, 'more were refused than are logged');
    }
    this.#refusals.clear();
  }
}
