import net from 'node:net';
import { drizzle, type NodePgDatabase } from 'drizzle-orm/node-postgres';
import pg from 'pg';
import { type Attempt, attemptsFor, connectByFirst, enforceBinding, readPem } from '../../tools/postgres-tls.js';
import type { Credentials } from '../credentials.js';
import { pinnedTo, type Site } from '../remote/site.js';
import { badUrl } from '../remote/url.js';
import type { TablePlace } from './place.js';

/** Goes to the checked addresses, while pg keeps the host's name for TLS. */
class PinnedSocket extends net.Socket {
  readonly #target: net.TcpSocketConnectOpts;

  constructor(target: net.TcpSocketConnectOpts) {
    super();
    this.#target = target;
  }

  override connect(): this {
    return super.connect(this.#target);
  }
}

interface Way {
  readonly addresses: readonly string[];
  readonly credentials: Credentials;
  readonly attempt: Attempt;
}

/** One connection. After any failure it is dropped, which also rolls back its transaction. */
export class Connection {
  readonly db: NodePgDatabase;
  isOpen = true;
  readonly #client: pg.Client;
  readonly #socket: net.Socket;

  private constructor(client: pg.Client, socket: net.Socket) {
    this.db = drizzle(client);
    this.#client = client;
    this.#socket = socket;
    client.on('error', () => this.drop()).on('end', () => this.drop());
  }

  static async open(site: Site, place: TablePlace): Promise<Connection> {
    const addresses = await site.addresses();
    const credentials = await site.credentials();
    const { rootFile } = place.tls;
    const ca = rootFile === undefined ? credentials.ca : readPem(rootFile, 'sslrootcert', badUrl);
    return connectByFirst(attemptsFor(place.tls, { ca }, badUrl), (attempt) =>
      Connection.#dial(site, place, { addresses, credentials, attempt }),
    );
  }

  /** Gives pg every setting: for any left out it would send the server's own `PG*` variables or `.pgpass`. */
  static async #dial(
    site: Site,
    { database, tls }: TablePlace,
    { addresses, credentials, attempt }: Way,
  ): Promise<Connection> {
    const { host, port } = site.url;
    const socket = new PinnedSocket({ host, port, ...pinnedTo(addresses) });
    const { user, password } = credentials;
    if (!user) throw badUrl('needs a user, as in postgres://user@host/database?table=NAME');
    const settings = {
      host,
      port,
      user,
      database,
      password(): string {
        if (password) return password;
        throw site.unavailable('it asks for a password, and the storage has none');
      },
      ...attempt,
      sslnegotiation: 'postgres',
      application_name: 'mollydb',
      client_encoding: 'utf8',
      keepAlive: true,
      keepAliveInitialDelayMillis: 15_000,
      stream: () => socket,
    } as const;
    const client = new pg.Client(settings);
    enforceBinding(tls, client);
    // No setting turns these two off.
    Object.assign(Reflect.get(client, 'connectionParameters'), { options: undefined, replication: undefined });
    const connection = new Connection(client, socket);
    try {
      await site.inTime(client.connect());
      return connection;
    } catch (error) {
      connection.drop();
      throw error;
    }
  }

  drop(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#client.end().catch(() => undefined);
    this.#socket.destroy();
  }
}
