// Holds the lease for one piece of work, outside a running server.
import { setTimeout } from 'node:timers/promises';
import { MollyError } from '../model/errors.js';
import type { Lease, Store } from './engine.js';

async function awaitLease(store: Store, isNeeded: () => Promise<boolean>): Promise<Lease | undefined> {
  for (let tries = 0; tries < 10 && (await isNeeded()); tries++) {
    const lease = await store.acquire();
    if (lease) return lease;
    await setTimeout(100);
  }
  return undefined;
}

/** Whether the work was done. It is not if another process keeps the lease, or `isNeeded` ends while waiting for it. */
export async function withLease(
  store: Store,
  isNeeded: () => Promise<boolean>,
  work: (lease: Lease) => Promise<void>,
): Promise<boolean> {
  const lease = await awaitLease(store, isNeeded);
  if (lease) await work(lease).finally(() => lease.release());
  return lease !== undefined;
}

/** For work that is refused while a server leads. */
export async function withNoServer<T>(store: Store, work: (lease: Lease) => Promise<T>): Promise<T> {
  const lease = await awaitLease(store, async () => true);
  if (!lease) throw new MollyError('CONFLICT', 'A mollydb server is using this journal. Stop every node first.');
  return work(lease).finally(() => lease.release());
}
