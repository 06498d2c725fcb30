import type pg from 'pg';
import { type Board, reading } from '../engine.js';

/** A note that no one has renewed for this long belongs to a node that is gone. */
const FORGOTTEN = "interval '10 minutes'";

/** Ages are told by the database's clock, so the nodes' clocks need not agree. */
export function createBoard(pool: pg.Pool): Board {
  return {
    async post(notes) {
      await reading(
        pool.query(
          `WITH given AS (SELECT * FROM unnest($1::text[], $2::text[]) AS given (id, body)),
                removed AS (DELETE FROM mollydb_board WHERE id IN (
                  SELECT id FROM mollydb_board
                  WHERE id IN (SELECT id FROM given WHERE body IS NULL)
                     OR (posted < now() - ${FORGOTTEN} AND id NOT IN (SELECT id FROM given))
                  FOR UPDATE SKIP LOCKED))
           INSERT INTO mollydb_board (id, body) SELECT id, body FROM given WHERE body IS NOT NULL
           ON CONFLICT (id) DO UPDATE SET body = excluded.body, posted = now()`,
          [[...notes.keys()], [...notes.values()]],
        ),
      );
    },
    async read(withinSeconds) {
      const found = pool.query<{ id: string; body: string; ageMs: number }>(
        `SELECT id, body, (extract(epoch FROM now() - posted) * 1000)::float8 AS "ageMs"
         FROM mollydb_board WHERE posted > now() - make_interval(secs => $1)`,
        [withinSeconds],
      );
      return (await reading(found)).rows;
    },
  };
}
