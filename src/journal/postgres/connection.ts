import pg from 'pg';

export const CHANNEL = 'mollydb';

export function connectionSettings(url: string): pg.ClientConfig {
  return {
    connectionString: url,
    application_name: 'mollydb',
    connectionTimeoutMillis: 3000,
    query_timeout: 30_000,
    keepAlive: true,
    keepAliveInitialDelayMillis: 5000,
  };
}

/** A connection of its own. `onEnd` is called when it breaks or is closed. */
export async function connect(url: string, onEnd: () => void): Promise<pg.Client> {
  const client = new pg.Client(connectionSettings(url));
  client.on('error', onEnd).on('end', onEnd);
  await client.connect();
  return client;
}

/** Closes at once, without waiting for a server that may be away. */
export function drop(client: pg.Client): void {
  client.end().catch(() => undefined);
  client.connection.stream.destroy();
}
