import { expect, test } from 'vitest';
import { directory } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { serve } from '../support/server.js';
import { until } from '../support/wait.js';

test('a hook that is resumed after a revision, midway through the current values, misses no later change', async () => {
  const server = await serve({ args: ['--storages', directory({ 's/a.yml': 'first: 0\nsecond: 0\n' })] });
  const target = await receiver({
    answer: ({ body }, response) => response.writeHead(body.key === 'second' ? 410 : 204).end(),
  });
  const { hook } = await server.createHook({ uri: target.url, path: 'mollydb://s', sendCurrent: true });
  await until('the hook to pause', async () => (await server.query('{hooks{state}}')).hooks[0].state === 'PAUSED');
  await server.query(`mutation{resumeHook(id:"${hook.id}",afterRevision:${await server.revision()}){id}}`);
  for (const value of [1, 2]) await server.set('mollydb://s/a?key=first', value);
  await until('the last change', () => target.requests.at(-1).body.value === 2);
  expect(target.requests.map(({ body }) => body.value)).toEqual([0, 0, 1, 2]);
});
