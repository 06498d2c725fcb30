import type pg from 'pg';
import { delay } from '../../tools/backoff.js';
import { type Mailbox, reading } from '../engine.js';
import { CHANNEL, type Dialer, drop } from './connection.js';

const RECONNECT_MS = 500;
const notify = (news: string): string => `SELECT pg_notify('${CHANNEL}', '${news}')`;

/** A command is taken by clearing its body. Notifications only say when to look, so callers also poll. */
export function createMailbox(dialer: Dialer, pool: pg.Pool, closed: AbortSignal): Mailbox {
  const rows = async <Row extends pg.QueryResultRow>(sql: string, ...params: unknown[]): Promise<Row[]> =>
    (await reading(pool.query<Row>(sql, params))).rows;

  async function keepListening(onNews: Parameters<Mailbox['listen']>[0]): Promise<void> {
    while (!closed.aborted) {
      const broken = new AbortController();
      const client = await dialer.connect(() => broken.abort()).catch(() => undefined);
      if (client) {
        client.on('notification', ({ payload }) => onNews(payload as 'commit' | 'command' | 'reply'));
        const stop = (): void => broken.abort();
        closed.addEventListener('abort', stop);
        // Asking again finds a connection that has died in silence.
        while (!broken.signal.aborted && !closed.aborted) {
          client.query(`LISTEN ${CHANNEL}`).catch(stop);
          await delay(60_000, broken.signal);
        }
        closed.removeEventListener('abort', stop);
        drop(client);
      }
      await delay(RECONNECT_MS, closed);
    }
  }

  return {
    listen: (onNews) => void keepListening(onNews),
    async post(id, body) {
      await rows(
        `WITH posted AS (INSERT INTO mollydb_commands (id, body) VALUES ($1, $2)) ${notify('command')}`,
        id,
        body,
      );
    },
    async collect(id) {
      const [row] = await rows<{ reply: string | null; taken: boolean }>(
        `WITH collected AS (DELETE FROM mollydb_commands WHERE id = $1 AND reply IS NOT NULL)
         SELECT reply, body IS NULL AS taken FROM mollydb_commands WHERE id = $1`,
        id,
      );
      return row && { reply: row.reply ?? undefined, taken: row.taken };
    },
    withdraw: async (id) =>
      (await rows('DELETE FROM mollydb_commands WHERE id = $1 AND body IS NOT NULL RETURNING id', id)).length > 0,
    // A command whose sender has surely given up is never run.
    take: () =>
      rows<{ id: string; body: string }>(
        `WITH expired AS (DELETE FROM mollydb_commands WHERE created < now() - interval '1 hour'),
              waiting AS (SELECT id, body, created FROM mollydb_commands
                          WHERE body IS NOT NULL AND created > now() - interval '20 seconds' FOR UPDATE SKIP LOCKED),
              taken AS (UPDATE mollydb_commands c SET body = NULL FROM waiting WHERE c.id = waiting.id)
         SELECT id, body FROM waiting ORDER BY created`,
      ),
    async answer(id, reply) {
      await rows(
        `WITH answered AS (UPDATE mollydb_commands SET reply = $2 WHERE id = $1) ${notify('reply')}`,
        id,
        reply,
      );
    },
    async answerOrphans(reply) {
      await rows(
        `WITH answered AS (UPDATE mollydb_commands SET reply = $1 WHERE body IS NULL AND reply IS NULL) ${notify('reply')}`,
        reply,
      );
    },
  };
}
