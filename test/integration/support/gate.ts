import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';

/**
 * A loopback port in front of a server, which can go down or fall silent. `connect` answers a duplex stream to the
 * server for each client.
 */
export async function openGate(connect) {
  const pairs = new Map();
  let isSilent = false;
  let port = 0;
  const server = net.createServer({ noDelay: true }, (client) => {
    gate.connections++;
    const upstream = isSilent ? undefined : connect();
    pairs.set(client, upstream);
    client.on('error', () => {}).on('close', () => pairs.delete(client) && upstream?.destroy());
    upstream?.on('error', () => client.destroy()).on('end', () => client.end());
    client.on('data', (chunk) => {
      if (isSilent) gate.bytesIgnored += chunk.length;
      else upstream?.write(chunk);
    });
    upstream?.on('data', (chunk) => {
      gate.bytesServed += chunk.length;
      if (!isSilent) client.write(chunk);
    });
  });
  const hangUp = () => {
    for (const client of pairs.keys()) client.destroy();
  };
  const gate = {
    connections: 0,
    bytesServed: 0,
    bytesIgnored: 0,
    open: () => pairs.size,
    port: () => port,
    async start() {
      hangUp();
      isSilent = false;
      if (server.listening) return;
      await once(server.listen(port, '127.0.0.1'), 'listening');
      port = server.address().port;
    },
    async stop() {
      hangUp();
      await new Promise((resolve) => server.close(resolve));
    },
    /** Keeps every connection, old and new, and passes nothing on. */
    silence() {
      isSilent = true;
    },
  };
  onTestFinished(() => gate.stop());
  await gate.start();
  return gate;
}

export const gateTo = (port) => openGate(() => net.connect({ port, host: '127.0.0.1', noDelay: true }));
