// Streams read straight off a socket each, so that thousands cost this process little, and the same for either
// protocol. Each resolves once the server has taken it, hands over whole messages, and ends with its server.
import net from 'node:net';
import { requestText } from '../contestants/requests.mjs';

const NOTHING = Buffer.alloc(0);
const joined = (first, second) => (first.length === 0 ? second : Buffer.concat([first, second]));

/** `take(bytes, socket, opened)` answers how many bytes it has used, or 0 if it needs more. */
function listen(url, request, take) {
  return new Promise((resolve, reject) => {
    let pending = NOTHING;
    const socket = net.connect({ host: '127.0.0.1', port: new URL(url).port, noDelay: true });
    socket.on('error', reject).on('close', () => reject(new Error(`${url} closed a stream: ${pending}`)));
    socket.on('data', (chunk) => {
      pending = joined(pending, chunk);
      for (let used = take(pending, socket, resolve); used > 0; used = take(pending, socket, resolve))
        pending = pending.subarray(used);
    });
    socket.write(request);
  });
}

/** A message is one chunk of the reply, which is one event from each of these servers. */
export function listenByHttp(url, request, onMessage) {
  let isOpen = false;
  return listen(url, requestText(url, request), (bytes, socket, opened) => {
    const end = bytes.indexOf(isOpen ? '\r\n' : '\r\n\r\n');
    if (end === -1) return 0;
    const head = bytes.toString('latin1', 0, end);
    if (isOpen) {
      const length = end + Number.parseInt(head, 16) + 4;
      if (bytes.length < length) return 0;
      onMessage(bytes.subarray(end + 2, length - 2));
      return length;
    }
    isOpen = /^HTTP\/1.1 200 .*transfer-encoding: chunked/is.test(head);
    if (isOpen) opened();
    else socket.destroy(new Error(`${url} refused a stream: ${bytes}`));
    return isOpen ? end + 4 : 0;
  });
}

const [DATA, HEADERS, SETTINGS, PING, WINDOW_UPDATE] = [0, 1, 4, 6, 8];
const [ACK, END_HEADERS] = [1, 4];
/** A window of 2³⁰ bytes, which no run uses up. */
const WINDOW = [0x40, 0, 0, 0];

function frame(type, flags, stream, payload) {
  const head = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, stream]);
  head.writeUIntBE(payload.length, 0, 3);
  return Buffer.concat([head, Buffer.from(payload)]);
}

function grpcOpening(method, request) {
  const headers = {
    ':method': 'POST',
    ':scheme': 'http',
    ':path': method,
    ':authority': 'localhost',
    'content-type': 'application/grpc',
    te: 'trailers',
  };
  const literal = (text) => [text.length, ...Buffer.from(text)];
  const block = Object.entries(headers).flatMap(([name, value]) => [0, ...literal(name), ...literal(value)]);
  return Buffer.concat([
    Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'),
    frame(SETTINGS, 0, 0, [0, 4, ...WINDOW]),
    frame(WINDOW_UPDATE, 0, 0, WINDOW),
    frame(HEADERS, END_HEADERS, 1, block),
    frame(DATA, 0, 1, request),
  ]);
}

/** One streaming call, on a connection of its own. */
export function listenByGrpc(url, method, request, onMessage) {
  let data = NOTHING;
  return listen(url, grpcOpening(method, request), (bytes, socket, opened) => {
    const length = 9 + (bytes.length < 9 ? 0 : bytes.readUIntBE(0, 3));
    if (bytes.length < length) return 0;
    const [type, flags, payload] = [bytes[3], bytes[4], bytes.subarray(9, length)];
    if (type === SETTINGS && flags !== ACK) socket.write(frame(SETTINGS, ACK, 0, NOTHING));
    if (type === PING && flags !== ACK) socket.write(frame(PING, ACK, 0, payload));
    if (type === DATA) data = joined(data, payload);
    while (data.length >= 5 && data.length >= 5 + data.readUInt32BE(1)) {
      const end = 5 + data.readUInt32BE(1);
      opened();
      onMessage(data.subarray(5, end));
      data = data.subarray(end);
    }
    return length;
  });
}
