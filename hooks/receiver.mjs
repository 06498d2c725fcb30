// Prints every request that arrives. Usage: node hooks/receiver.mjs [PORT] [HOST]
import http from 'node:http';
import { text } from 'node:stream/consumers';

const [port = '3000', host = '127.0.0.1'] = process.argv.slice(2);

const server = http.createServer(async (request, response) => {
  const body = await text(request).catch(() => '(cut short)');
  console.log(`${request.method} ${request.url} revision ${request.headers['mollydb-revision']}: ${body}`);
  response.writeHead(204).end();
});
server.listen(Number(port), host, () => console.log(`Waiting for hooks on http://${host}:${server.address().port}`));
process.on('SIGTERM', () => process.exit(0));
