import pg from 'pg';
import { type Attempt, connectByFirst, enforceBinding } from '../../tools/postgres-tls.js';
import { type DatabaseUrl, readDatabaseUrl } from './url.js';

export const CHANNEL = 'mollydb';

const SETTINGS: pg.ClientConfig = {
  application_name: 'mollydb',
  connectionTimeoutMillis: 3000,
  query_timeout: 30_000,
  keepAlive: true,
  keepAliveInitialDelayMillis: 5000,
};

/** Opens the connections to one database. */
export class Dialer {
  readonly #url: DatabaseUrl;
  #lastGood: Attempt = {};

  constructor(url: string) {
    this.#url = readDatabaseUrl(url, process.env);
  }

  /** A connection of its own. `onEnd` is called when it breaks or is closed. */
  async connect(onEnd: () => void, settings: pg.ClientConfig = {}): Promise<pg.Client> {
    const { connectionString, choice, attempts } = this.#url;
    return connectByFirst(attempts(), async (attempt) => {
      const client = new pg.Client({ ...SETTINGS, connectionString, ...attempt, ...settings });
      enforceBinding(choice, client);
      client.on('error', () => undefined);
      await client.connect().catch((error: unknown) => {
        drop(client);
        throw error;
      });
      this.#lastGood = attempt;
      return client.on('error', onEnd).on('end', onEnd);
    });
  }

  /** For work that may take any time. */
  async withConnection(work: (client: pg.Client) => Promise<unknown>): Promise<void> {
    const client = await this.connect(() => undefined, { query_timeout: 0 });
    await work(client).finally(() => drop(client));
  }

  /** Its connections are made the way that `connect` last found to work. */
  createPool(): pg.Pool {
    const { connectionString, choice } = this.#url;
    const settings = (): pg.ClientConfig => ({ ...SETTINGS, connectionString, ...this.#lastGood });
    class Client extends pg.Client {
      constructor() {
        super(settings());
        enforceBinding(choice, this);
      }
    }
    const pool = new pg.Pool({ ...SETTINGS, Client, max: 6, allowExitOnIdle: true });
    // A broken connection fails the query that meets it; the pool opens another.
    return pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  }
}

/** Closes at once, without waiting for a server that may be away. */
export function drop(client: pg.Client): void {
  client.end().catch(() => undefined);
  client.connection.stream.destroy();
}
