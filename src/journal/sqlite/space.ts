import { MollyError } from '../../model/errors.js';
import type { Serial } from '../../tools/serial.js';
import { unavailable } from '../engine.js';
import { RECLAIMABLE } from './open.js';
import type { SqliteThread } from './thread.js';

const INCREMENTAL = 2;
const PAGES_A_STEP = 2000;
/** Less room than this is used again soon enough. */
const FEWEST_FREE_PAGES = 16;
const MOST_PAGES_IN_MEMORY = 32_768;

/** VACUUM makes a copy, which needs a temporary directory unless it is small. */
async function rewrite(thread: SqliteThread): Promise<void> {
  const place = Number(await thread.value('write', 'PRAGMA page_count')) > MOST_PAGES_IN_MEMORY ? 'FILE' : 'MEMORY';
  await thread
    .send('write', { script: `PRAGMA temp_store = ${place}; ${RECLAIMABLE}; VACUUM` })
    .finally(() => thread.send('write', { script: 'PRAGMA temp_store = DEFAULT' }));
}

/** Moves the log into the file and empties it. False if a reader, such as a backup, still needs the log. */
async function emptyLog(thread: SqliteThread): Promise<boolean> {
  return (await thread.value('write', 'PRAGMA wal_checkpoint(TRUNCATE)')) === 0;
}

/** Cuts free pages off the file, in steps that let commits in between. */
export async function reclaim(thread: SqliteThread, writes: Serial): Promise<void> {
  const ask = async (name: string): Promise<number> => Number(await thread.value('write', `PRAGMA ${name}`));
  const [free, all, mode] = await writes.run(() =>
    Promise.all([ask('freelist_count'), ask('page_count'), ask('auto_vacuum')]),
  );
  if (free < FEWEST_FREE_PAGES) return;
  if (mode === INCREMENTAL) {
    for (let left = free; left > 0; left -= PAGES_A_STEP)
      await writes.run(() => thread.send('write', { script: `PRAGMA incremental_vacuum(${PAGES_A_STEP})` }));
  } else if (free > all / 2) {
    // A journal that began in format 1 has to be rewritten once, which is quick when most of it is free.
    await writes.run(() => rewrite(thread));
  }
  // A reader is not waited for, as commits would wait too.
  await writes.run(async () => {
    await thread.send('write', { script: 'PRAGMA busy_timeout = 0' });
    await emptyLog(thread).finally(() => thread.send('write', { script: 'PRAGMA busy_timeout = 5000' }));
  });
}

export async function scrub(thread: SqliteThread): Promise<void> {
  try {
    await rewrite(thread);
    if (await emptyLog(thread)) return;
  } catch (error) {
    throw unavailable('written', error);
  }
  throw new MollyError(
    'UNAVAILABLE',
    "The journal is encrypted, but its old pages can't be cleared while a backup or another program reads it. Start the server again when that has ended.",
  );
}
