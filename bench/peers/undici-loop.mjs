// On each request, sends its body to every one of many URLs with bare undici, all at once or one after another.
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { request } from 'undici';

const [receiver, count] = process.argv.slice(2);
const urls = Array.from({ length: Number(count) }, (_, i) => `${receiver}/${i}`);
const server = http.createServer(async (order, response) => {
  const options = { method: 'POST', headers: { 'content-type': 'application/json' }, body: await text(order) };
  const send = async (url) => (await request(url, options)).body.dump();
  if (order.url === '/together') await Promise.all(urls.map(send));
  else for (const url of urls) await send(url);
  response.end();
});
server.listen(0, '127.0.0.1', () => console.log(`ready at http://127.0.0.1:${server.address().port}`));
