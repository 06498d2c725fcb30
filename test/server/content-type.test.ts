import { expect, test } from 'vitest';
import { sharedServer } from '../support/shared-server.js';

const server = sharedServer();
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const ADVICE = { errors: [{ message: expect.stringContaining('Content-Type: application/graphql') }] };

async function post(body, headers) {
  const reply = await fetch(`${server.url}/graphql`, { method: 'POST', headers, body: Buffer.from(body) });
  return { status: reply.status, ...(await reply.json()) };
}

test.each(['*/*', 'application/graphql-response+json'])(
  'a query that is sent as a form, as by curl -d, is told the header, with the status of a missing query for %s',
  async (accept) => {
    const missing = await post('{}', { 'content-type': 'application/json', accept });
    expect(missing.errors[0].message).toBe('Must provide query string.');
    for (const body of ['{ revision }', '{"query":"{ revision }"}']) {
      const reply = await post(body, { ...FORM, accept });
      expect(reply).toMatchObject({ status: missing.status, ...ADVICE });
      expect(reply.errors[0].extensions).toEqual(missing.errors[0].extensions);
    }
  },
);

test('a body of no type, or of an unknown one, is told the header too', async () => {
  for (const headers of [{}, { 'content-type': 'text/plain' }])
    expect(await post('{ revision }', headers)).toMatchObject({ status: 415, ...ADVICE });
});

test('a real form is answered', async () => {
  expect(await post('query=%7B+revision+%7D', FORM)).toEqual({ status: 200, data: { revision: expect.any(Number) } });
});
