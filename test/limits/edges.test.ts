import { once } from 'node:events';
import net from 'node:net';
import { expect, test } from 'vitest';
import { sharedServer } from '../support/shared-server.js';
import { until } from '../support/wait.js';

const LIMITS = {
  'file-bytes': 300,
  nesting: 3,
  properties: 5,
  'value-bytes': 20,
  'request-bytes': 2000,
  'request-seconds': 1,
  'query-tokens': 100,
  'query-depth': 3,
  'reply-values': 40,
};
const server = sharedServer({ args: Object.entries(LIMITS).flatMap(([name, value]) => [`--max-${name}`, `${value}`]) });
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i)).join('');
const over = (name) => ({
  code: 'LIMIT_EXCEEDED',
  message: expect.stringContaining(`the limit of ${LIMITS[name]} (--max-${name})`),
});

test.each([
  ['file-bytes', (n) => `${'k: 1 #'.padEnd(n - 1, 'x')}\n`],
  ['nesting', (n) => `${'['.repeat(n)}1${']'.repeat(n)}`],
  ['properties', (n) => `a: &a [1, 2]\nb: *a\n${times(n - 4, (i) => `k${i}: 1\n`)}`],
  ['value-bytes', (n) => `k: é${'x'.repeat(n - 2)}\n`],
  ['value-bytes', (n) => `a: xxxxxxxx\nk: \${a}\${a}${'x'.repeat(n - 16)}\n`],
])('a file at the limit on %s loads, and one past it is refused', async (name, fileOf) => {
  const storage = await server.storage({ 'at.yml': fileOf(LIMITS[name]), 'past.yml': fileOf(LIMITS[name] + 1) });
  expect(await storage.problems()).toMatchObject([{ file: 'past.yml', ...over(name) }]);
});

test('a write past a limit is refused', async () => {
  const storage = await server.storage({ 'a.yml': 'k: 1\n' });
  await server.set(storage.path('a', 'k'), 'x'.repeat(20));
  for (const value of ['x'.repeat(21), [[[1]]], [1, 2, 3, 4, 5, 6]])
    await expect(server.set(storage.path('a', 'k'), value)).rejects.toThrow(/^LIMIT_EXCEEDED/);
});

test.each([
  [
    'query-tokens',
    (n) => `{${times(Math.floor((n - 2) / 3), (i) => `a${i}:revision `)}${'revision '.repeat((n - 2) % 3)}}`,
  ],
  [
    'query-depth',
    (n) =>
      n === 3
        ? '{storageList{documents{name}}}'
        : '{storageList{...F}} fragment F on Storage{documents{properties{key}}}',
  ],
  [
    'reply-values',
    (n) => `{a:properties{${times(8, (i) => `k${i}:key `)}} ${n > 40 ? 'b:properties(first:1){key}' : ''}}`,
  ],
  ['request-bytes', (n) => '{revision}'.padEnd(n - '{"query":""}'.length)],
])('a request at the limit on %s is answered, and one past it is refused', async (name, queryOf) => {
  await server.storage({ 'a.yml': '[1, 2, 3, 4, 5]' });
  expect((await server.send(queryOf(LIMITS[name]))).errors).toBeUndefined();
  expect(await server.refusal(queryOf(LIMITS[name] + 1))).toEqual(over(name));
});

test('a body that is slow or endless is refused, while one in pieces and other queries are answered', async () => {
  function open(header, start) {
    const socket = net.connect(server.port, '127.0.0.1');
    const state = { socket, text: '' };
    socket.on('data', (chunk) => {
      state.text += chunk;
    });
    socket.write(
      `POST /graphql HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/graphql\r\n${header}\r\n\r\n${start}`,
    );
    return state;
  }
  const [slow, inPieces, endless] = [
    open('content-length: 10', '{rev'),
    open('content-length: 10', '{rev'),
    open('transfer-encoding: chunked', `bb8\r\n${' '.repeat(3000)}\r\n`),
  ];
  inPieces.socket.write('ision}');
  expect(await server.revision()).toBeGreaterThanOrEqual(0);
  await Promise.all([once(slow.socket, 'close'), until('the other replies', () => inPieces.text && endless.text)]);
  expect([slow.text, inPieces.text, endless.text]).toEqual([
    expect.stringMatching(/^HTTP\/1.1 408 .*--max-request-seconds/s),
    expect.stringContaining('{"data":{"revision":'),
    expect.stringMatching(/^HTTP\/1.1 413 .*--max-request-bytes/s),
  ]);
  for (const { socket } of [inPieces, endless]) socket.destroy();
});
