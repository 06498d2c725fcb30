import { expect, test } from 'vitest';
import { serveCommands } from '../../src/cluster/forwarding.js';
import { until } from '../support/wait.js';

test('a command that the leader does not know is refused, and those taken with it are answered', async () => {
  const replies = {};
  const mailbox = {
    take: async () => ['later', 'refresh'].map((name) => ({ id: name, body: JSON.stringify({ name, request: {} }) })),
    answer: async (id, reply) => Object.assign(replies, { [id]: JSON.parse(reply) }),
  };
  await serveCommands(mailbox, { refresh: async () => 7 }, console);
  await until('both replies', () => Object.keys(replies).length === 2);
  expect(replies).toMatchObject({ later: { error: { code: 'UNAVAILABLE' } }, refresh: { result: 7 } });
});
