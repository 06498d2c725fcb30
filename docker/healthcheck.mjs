// Exits with 0 once the server in this container is ready. It finds the port in MOLLYDB_PORT, and tries HTTP, then HTTPS.
import http from 'node:http';
import https from 'node:https';

const port = Number(process.env.MOLLYDB_PORT) || 9090;
// The certificate names the server as others reach it, not as 127.0.0.1.
const target = { host: '127.0.0.1', port, path: '/readyz', rejectUnauthorized: false };
const statusBy = (client) =>
  new Promise((resolve) => client.get(target, ({ statusCode }) => resolve(statusCode)).on('error', () => resolve()));

process.exit(((await statusBy(http)) ?? (await statusBy(https))) === 200 ? 0 : 1);
