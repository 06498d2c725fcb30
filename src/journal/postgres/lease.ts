import type pg from 'pg';
import { MollyError } from '../../model/errors.js';
import { delay } from '../../tools/backoff.js';
import { Serial } from '../../tools/serial.js';
import { type Lease, type Statements, unavailable } from '../engine.js';
import { CHANNEL, type Dialer, drop } from './connection.js';

const LEADER_LOCK = 0x6d6f6c79;
const HEARTBEAT_MS = 1000;
/** A leader stops acting well before the others would end its session. */
const TRUSTED_MS = 5000;
const HUNG_SECONDS = 8;
/** So many statements are sent before their answers are awaited, which is all those of a small commit. */
const STATEMENTS_A_FLIGHT = 12;
const MOST_PREPARED = 200;

const HOLDER = `
  FROM pg_locks l LEFT JOIN pg_stat_activity a ON a.pid = l.pid
  WHERE l.locktype = 'advisory' AND l.granted AND l.classid = 0 AND l.objid = ${LEADER_LOCK} AND l.objsubid = 1
    AND l.database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

/** Ends the session of a leader that has been silent too long, and says whether the lock is free. */
const LOOK_AT_LOCK = `
  SELECT CASE WHEN a.state_change < clock_timestamp() - interval '${HUNG_SECONDS} seconds'
               AND (a.state <> 'active' OR a.wait_event_type = 'Client')
         THEN pg_terminate_backend(l.pid) END ${HOLDER}`;

export const DEPOSE_LEADER = `SELECT pg_terminate_backend(l.pid) ${HOLDER}`;

export async function tryLease(dialer: Dialer, pool: pg.Pool): Promise<Lease | undefined> {
  if ((await pool.query(LOOK_AT_LOCK)).rows.length > 0) return undefined;
  const ending = new AbortController();
  const client = await dialer.connect(() => ending.abort(), { pipeline: true });
  try {
    const asked = performance.now();
    const { rows } = await client.query<{ won: boolean }>('SELECT pg_try_advisory_lock($1) AS won', [LEADER_LOCK]);
    if (rows[0]?.won) return holdLease(client, ending, asked);
  } catch (error) {
    drop(client);
    throw error;
  }
  drop(client);
  return undefined;
}

/** Every write runs in the session that holds the lock, so a node that has lost the lock can't commit. */
function holdLease(client: pg.Client, ending: AbortController, since: number): Lease {
  const serial = new Serial();
  const prepared = new Map<string, string>();
  let confirmed = since;
  const end = (): void => ending.abort();
  ending.signal.addEventListener('abort', () => drop(client));

  async function query(sql: string, params: readonly unknown[] = []): Promise<void> {
    const asked = performance.now();
    if (params.length > 0 && !prepared.has(sql) && prepared.size < MOST_PREPARED)
      prepared.set(sql, `s${prepared.size}`);
    await client.query({ name: prepared.get(sql), text: sql, values: [...params] });
    confirmed = asked;
  }

  async function sendAll(statements: Statements): Promise<void> {
    const flight: Promise<void>[] = [];
    for await (const { sql, params } of statements) {
      const answered = query(sql, params);
      // It may fail before it is awaited.
      answered.catch(() => undefined);
      if (flight.push(answered) === STATEMENTS_A_FLIGHT) await Promise.all(flight.splice(0));
    }
    await Promise.all(flight);
  }

  async function transact(statements: Statements): Promise<void> {
    if (ending.signal.aborted) throw new MollyError('UNAVAILABLE', 'This node is no longer the leader. Try again.');
    let isCommitting = false;
    try {
      await query('BEGIN');
      await sendAll(statements);
      isCommitting = true;
      await query(`NOTIFY ${CHANNEL}, 'commit'; COMMIT`);
    } catch (error) {
      // A failed COMMIT may yet have landed. Only reading the journal again, as a follower, tells.
      if (isCommitting) end();
      else await query('ROLLBACK').catch(end);
      throw unavailable('written', error);
    }
  }

  void (async (): Promise<void> => {
    while (!ending.signal.aborted) {
      await serial.run(() => query('SELECT 1')).catch(end);
      await delay(HEARTBEAT_MS, ending.signal);
    }
  })();

  return {
    isHeld: () => !ending.signal.aborted && performance.now() - confirmed < TRUSTED_MS,
    lost: ending.signal,
    write: (statements) => serial.run(() => transact(statements)),
    release: async () => end(),
  };
}
