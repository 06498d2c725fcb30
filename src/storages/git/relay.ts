import { once } from 'node:events';
import net from 'node:net';
import type { Site } from '../remote/site.js';

const SOCKS_GRANTED = Buffer.from([0, 0x5a, 0, 0, 0, 0, 0, 0]);

/**
 * A loopback port that leads through the proxy to the repository's host, and nowhere else. Git's own proxy setting
 * would leave the look-up to the proxy, past the host guard, and ssh has none.
 */
export class Relay {
  readonly address = '127.0.0.1';
  /** Why the proxy gave no connection. Git sees only that its own was closed. */
  failure: unknown;
  readonly #server = net.createServer({ noDelay: true });
  readonly #sockets = new Set<net.Socket>();

  static async open(site: Site): Promise<Relay> {
    const relay = new Relay();
    relay.#server.on('connection', (client) =>
      relay.#join(site, client).catch((error: unknown) => {
        relay.failure = error;
        client.destroy();
      }),
    );
    await once(relay.#server.listen(0, relay.address), 'listening');
    return relay;
  }

  get port(): number {
    return (this.#server.address() as net.AddressInfo).port;
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  async #join(site: Site, client: net.Socket): Promise<void> {
    this.#sockets.add(client.on('error', () => undefined));
    // Over HTTP git takes this port for a SOCKS 4 proxy. The host that it asks for is not looked at.
    const isSocks = site.url.scheme !== 'git+ssh';
    if (isSocks) await once(client, 'data');
    const onward = await site.connect();
    this.#sockets.add(onward.on('error', () => client.destroy()));
    if (client.destroyed) return void onward.destroy();
    if (isSocks) client.write(SOCKS_GRANTED);
    client.pipe(onward).pipe(client);
  }
}
