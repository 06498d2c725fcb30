import type { Database } from '../database/database.js';
import type { Hooks } from '../hooks/hooks.js';
import { compact, lastRevisionBefore } from '../journal/compaction.js';
import type { Lease } from '../journal/engine.js';
import { messageOf } from '../model/errors.js';
import { delay } from '../tools/backoff.js';
import type { Log } from '../tools/log.js';

const DAY_MS = 24 * 3600 * 1000;

export interface CompactorParts {
  readonly database: Database;
  readonly lease: Lease;
  readonly hooks: Pick<Hooks, 'withOldestCursor'>;
  readonly keepDays: number;
  readonly log: Log;
}

/** Forgets old history until the signal is aborted. */
export async function keepCompacting(parts: CompactorParts, signal: AbortSignal): Promise<void> {
  const keepMs = parts.keepDays * DAY_MS;
  while (!signal.aborted) {
    await compactBefore(parts, Date.now() - keepMs).catch((error: unknown) => {
      if (!signal.aborted) parts.log.warn({}, `History was not compacted. ${messageOf(error)}`);
    });
    await delay(Math.min(Math.max(keepMs / 10, 250), DAY_MS / 24), signal);
  }
}

async function compactBefore({ database, lease, hooks }: CompactorParts, cutoff: number): Promise<void> {
  const expired = Math.min(await lastRevisionBefore(database.engine, cutoff), database.head.revision);
  if (expired <= database.head.compacted) return;
  await hooks.withOldestCursor(async (cursor) => {
    const floor = Math.min(expired, cursor);
    database.noteCompaction(floor);
    await compact(database.engine, lease, floor);
  });
}
