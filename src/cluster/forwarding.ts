import { randomUUID } from 'node:crypto';
import type { Database } from '../database/database.js';
import type { Mailbox } from '../journal/engine.js';
import { MollyError } from '../model/errors.js';
import type { Log } from '../tools/log.js';
import type { Operations } from './leader.js';

export interface Command {
  readonly name: keyof Operations;
  readonly request: unknown;
}

interface Reply {
  readonly result?: unknown;
  readonly error?: Pick<MollyError, 'code' | 'message'> & Partial<Pick<MollyError, 'problems'>>;
}

const POLL_MS = 250;
/** Long enough for a hung leader to be replaced. */
const LONGEST_UNTAKEN_MS = 15_000;
const LONGEST_TAKEN_MS = 600_000;
const UNKNOWN_OUTCOME =
  'The leader was lost while it had this request, which may or may not have been carried out. Check, then try again.';

export async function perform(operations: Operations, { name, request }: Command): Promise<unknown> {
  // While a cluster is upgraded, a follower may be the later version.
  if (!Object.hasOwn(operations, name))
    throw new MollyError('UNAVAILABLE', `The leader is too old to know ${name}. Nothing was changed. Upgrade it.`);
  return (operations[name] as (request: unknown) => Promise<unknown>)(request);
}

/** A follower's side: passes a command to the leader through the journal's database, and waits for the reply. */
export class Forwarder {
  readonly #mailbox: Mailbox;
  readonly #database: Database;
  readonly #waiting = new Set<() => void>();

  constructor(mailbox: Mailbox, database: Database) {
    this.#mailbox = mailbox;
    this.#database = database;
  }

  /** Call when a reply may have come. */
  wake(): void {
    for (const wake of this.#waiting) wake();
  }

  /** Answers only once this node serves what the command did. */
  async send(command: Command): Promise<unknown> {
    const id = randomUUID();
    await this.#mailbox.post(id, JSON.stringify(command));
    const { result, error } = JSON.parse(await this.#awaitReply(id)) as Reply;
    if (error) throw new MollyError(error.code, error.message, error.problems);
    await this.#database.catchUp().catch(() => {
      throw new MollyError(
        'UNAVAILABLE',
        "The request was carried out, but this node can't read the journal to show it.",
      );
    });
    return result;
  }

  async #awaitReply(id: string): Promise<string> {
    const posted = performance.now();
    for (;;) {
      // Armed before looking, so that a reply in between is not slept through.
      const news = this.#news();
      const state = await this.#mailbox.collect(id).catch(() => undefined);
      if (state?.reply !== undefined) return state.reply;
      const waited = performance.now() - posted;
      if (!state || waited > LONGEST_TAKEN_MS) {
        await this.#mailbox.withdraw(id).catch(() => undefined);
        throw new MollyError('UNAVAILABLE', UNKNOWN_OUTCOME);
      }
      if (!state.taken && waited > LONGEST_UNTAKEN_MS && (await this.#mailbox.withdraw(id))) {
        throw new MollyError('UNAVAILABLE', 'No node is leading at the moment. Nothing was changed. Try again.');
      }
      await news;
    }
  }

  #news(): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, POLL_MS);
      this.#waiting.add(wake);
    });
  }
}

/** A new leader's first act, so that no follower waits on its predecessor. */
export function abandonCommands(mailbox: Mailbox): Promise<void> {
  return mailbox.answerOrphans(
    JSON.stringify({ error: { code: 'UNAVAILABLE', message: UNKNOWN_OUTCOME } } satisfies Reply),
  );
}

/** The leader's side: takes the waiting commands, and answers each when it is done. */
export async function serveCommands(mailbox: Mailbox, operations: Operations, log: Log): Promise<void> {
  const failure = (error: unknown): Reply => {
    if (error instanceof MollyError)
      return { error: { code: error.code, message: error.message, problems: error.problems } };
    log.error({ err: error }, 'a forwarded request failed');
    return { error: { code: 'UNAVAILABLE', message: "The leader met an unexpected error. See the leader's log." } };
  };
  for (const { id, body } of await mailbox.take()) {
    void perform(operations, JSON.parse(body) as Command)
      .then((result): Reply => ({ result }), failure)
      .then((reply) => mailbox.answer(id, JSON.stringify(reply)))
      .catch(() => undefined);
  }
}
