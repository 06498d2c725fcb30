import type { Database } from '../database/database.js';
import type { Hooks } from '../hooks/hooks.js';
import { compact, DAY_MS, lastRevisionBefore, readTrustedTime, saveTrustedTime } from '../journal/compaction.js';
import type { Lease } from '../journal/engine.js';
import { messageOf } from '../model/errors.js';
import { delay } from '../tools/backoff.js';
import type { Log } from '../tools/log.js';

const HOUR_MS = DAY_MS / 24;
const FIRST_WAIT_MS = 60_000;
/** History ages at most so many times as fast as the server runs: a day in an hour. */
const FASTEST_AGEING = 24;
/** A follower that has not read a revision by the time it is forgotten must end its subscriptions. */
const SHORTEST_SHARED_MS = 3000;

export interface CompactorParts {
  readonly database: Pick<Database, 'engine' | 'head' | 'noteCompaction'>;
  readonly lease: Lease;
  readonly hooks: Pick<Hooks, 'withOldestCursor'>;
  readonly keepDays: number;
  readonly log: Log;
}

/** Forgets old history until the signal is aborted. */
export async function keepCompacting(parts: CompactorParts, signal: AbortSignal): Promise<void> {
  const period = Math.min(Math.max((parts.keepDays * DAY_MS) / 10, 250), HOUR_MS);
  for (let waited = 0; !signal.aborted; ) {
    await compactOnce(parts, Date.now(), waited).catch((error: unknown) => {
      if (!signal.aborted) parts.log.warn({}, `History was not compacted. ${messageOf(error)}`);
    });
    waited = waited === 0 ? Math.min(period, FIRST_WAIT_MS) : period;
    await delay(waited, signal);
  }
}

/** One step, after the server has run for `waitedMs`. A clock that has jumped ahead is followed only by degrees. */
export async function compactOnce(parts: CompactorParts, now: number, waitedMs: number): Promise<void> {
  const { database, lease, hooks, log } = parts;
  const { engine } = database;
  const known = await readTrustedTime(engine);
  if (known === undefined) return;
  const trusted = Math.min(now, Math.round(known + waitedMs * FASTEST_AGEING));
  if (trusted > known) await saveTrustedTime(engine, lease, trusted);
  const keptMs = Math.max(parts.keepDays * DAY_MS, engine.mailbox ? SHORTEST_SHARED_MS : 0);
  const expiredAt = async (time: number): Promise<number> =>
    Math.min(await lastRevisionBefore(engine, Math.floor(time - keptMs), now), database.head.revision);

  const expired = await expiredAt(trusted);
  if (now - trusted > DAY_MS && (await expiredAt(now)) > Math.max(expired, database.head.compacted)) {
    log.warn(
      { aheadDays: Math.floor((now - trusted) / DAY_MS) },
      'The clock is far ahead of the journal, so history is forgotten by at most a day in each hour. Check the clock, unless the server was stopped for that long.',
    );
  }
  if (expired <= database.head.compacted) return;
  await hooks.withOldestCursor(async (cursor) => {
    const [from, floor] = [database.head.compacted + 1, Math.min(expired, cursor)];
    if (floor < from) return;
    database.noteCompaction(floor);
    await compact(engine, lease, floor);
    log.info({ from, to: floor }, 'compacted');
  });
}
