// Prints every request that arrives. Usage: node hooks/receiver.mjs [PORT] [HOST]
import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';

const [port = '3000', host = '127.0.0.1'] = process.argv.slice(2);

const server = http.createServer(async (request, response) => {
  const body = await text(request).catch(() => '(cut short)');
  console.log(`${request.method} ${request.url} revision ${request.headers['mollydb-revision']}: ${body}`);
  response.writeHead(204).end();
});
try {
  await once(server.listen(Number(port), host), 'listening');
} catch ({ code }) {
  const why = code === 'EADDRINUSE' ? 'the port is in use. Stop what has it, or give another' : code;
  console.error(`Can't listen on ${host}:${port}: ${why}. Usage: node hooks/receiver.mjs [PORT] [HOST]`);
  process.exit(1);
}
console.log(`Waiting for hooks on http://${host}:${server.address().port}`);
process.on('SIGTERM', () => process.exit(0));
