// The least that a durable write to a file can cost: replace the file, sync it and its folder, sync a log, and tell
// the one subscriber. It parses nothing.
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';

const [folder, text] = process.argv.slice(2);
const log = fs.openSync(path.join(folder, 'log'), 'w');
let subscriber;

function write(value) {
  fs.writeFileSync(path.join(folder, 'new'), text + value, { flush: true });
  fs.renameSync(path.join(folder, 'new'), path.join(folder, 'file'));
  const descriptor = fs.openSync(folder, 'r');
  fs.fsyncSync(descriptor);
  fs.closeSync(descriptor);
  fs.writeSync(log, text + value, 0);
  fs.fsyncSync(log);
  subscriber.write(value);
}

const server = http.createServer((request, response) => {
  let body = '';
  request.setEncoding('utf8').on('data', (chunk) => {
    body += chunk;
  });
  request.on('end', () => {
    if (request.url === '/watch') {
      subscriber = response;
      response.flushHeaders();
      return;
    }
    write(body);
    response.end('{}');
  });
});
server.listen(0, '127.0.0.1', () => console.log(`ready at http://127.0.0.1:${server.address().port}`));
