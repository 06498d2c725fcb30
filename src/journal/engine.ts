import type { BaseSQLiteDatabase } from 'drizzle-orm/sqlite-core';
import { MollyError, messageOf } from '../model/errors.js';
import type { Tables } from './tables.js';
import type { Vault } from './vault.js';

export type Db = BaseSQLiteDatabase<'async', unknown>;

export interface Statement {
  readonly sql: string;
  readonly params: readonly unknown[];
}

export type Statements = Iterable<Statement> | AsyncIterable<Statement>;

/** The right to write the journal, which one process has at a time. */
export interface Lease {
  /** False when another node may be about to take over: nothing should then be sent or written. */
  isHeld(): boolean;
  /** Aborted when the lease has ended for good. */
  readonly lost: AbortSignal;
  /** One durable transaction. It fails once the lease is lost. */
  write(statements: Statements): Promise<void>;
  release(): Promise<void>;
}

/** Carries mutations from followers to the leader, and news of commits the other way. */
export interface Mailbox {
  /** Calls back when there may be a new commit, a new command or a new reply. */
  listen(onNews: (news: 'commit' | 'command' | 'reply') => void): void;
  post(id: string, body: string): Promise<void>;
  /** The reply if there is one, or else whether the leader has taken the command. Undefined if it is lost. */
  collect(id: string): Promise<{ reply: string | undefined; taken: boolean } | undefined>;
  /** True if the command had not been taken, and now never will be. */
  withdraw(id: string): Promise<boolean>;
  /** Each command is taken once. */
  take(): Promise<{ id: string; body: string }[]>;
  answer(id: string, reply: string): Promise<void>;
  /** Answers every command that an earlier leader took and left. */
  answerOrphans(reply: string): Promise<void>;
}

/** Notes that every node can read. They are no part of the journal: a crash of the database may lose them. */
export interface Board {
  /** One statement, however many. Null removes a note, and so do ten minutes in which it is not posted again. */
  post(notes: ReadonlyMap<string, string | null>): Promise<void>;
  /** One statement: the notes posted within so many seconds. */
  read(withinSeconds: number): Promise<{ id: string; body: string; ageMs: number }[]>;
}

/** A database that holds a journal, whose rows come and go as they are stored. */
export interface Store {
  readonly db: Db;
  readonly tables: Tables;
  /** These two are present where several nodes can share the journal. */
  readonly mailbox: Mailbox | undefined;
  readonly board: Board | undefined;
  /** Reads that all see the same commit. */
  snapshot<T>(read: (db: Db) => Promise<T>): Promise<T>;
  /** Undefined while another process has the lease. */
  acquire(): Promise<Lease | undefined>;
  /** Why nothing more can be stored until the server is restarted, if that is so. */
  fault(): MollyError | undefined;
  /** Gives the room of deleted rows back. */
  reclaim(): Promise<void>;
  /** Rewrites the database's files, so that they hold nothing that was deleted or replaced. */
  scrub(): Promise<void>;
  close(): Promise<void>;
}

/** A store with the key to what it holds. Its mailbox and its board seal what they are given. */
export interface Engine extends Store {
  readonly vault: Vault;
}

/** Drizzle's own message quotes the statement's parameters, which are users' values: only its cause is shown. */
export function unavailable(doing: 'read' | 'written', error: unknown): MollyError {
  if (error instanceof MollyError) return error;
  const cause = error instanceof Error && error.cause ? error.cause : error;
  if (cause instanceof MollyError) return cause;
  return new MollyError('UNAVAILABLE', `The journal can't be ${doing}: ${messageOf(cause)}`);
}

export async function reading<T>(query: PromiseLike<T>): Promise<T> {
  try {
    return await query;
  } catch (error) {
    throw unavailable('read', error);
  }
}
