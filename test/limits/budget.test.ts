import { expect, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { Budget } from '../../src/server/view/budget.js';
import { sharedServer } from '../support/shared-server.js';

const server = sharedServer();

async function buyParts(count) {
  const budget = new Budget(DEFAULT_LIMITS);
  let built = 0;
  const parts = await Promise.all(Array.from({ length: count }, () => budget.buy(10_000, () => ++built, 'nothing')));
  return { built, last: parts.at(-1), isSpent: budget.isSpent };
}

test('a reply at the limit is built whole, and one past it is refused with little of it built', async () => {
  expect(await buyParts(100)).toEqual({ built: 100, last: 100, isSpent: false });
  expect(await buyParts(101)).toEqual({ built: 0, last: 'nothing', isSpent: true });
});

test('a reply that is counted before it is built has each field as it is alone, in order, by either path', async () => {
  const text = Array.from({ length: 1500 }, (_, i) => `g${i}: {a: ${i}, b: [x, ~]}\n`).join('');
  const { name, path } = await server.storage({ 'a.yml': text });
  const fields = [
    `properties(storage:"${name}"){key value}`,
    `storageList(name:"${name}"){documents{content render(format:YAML) properties(key:"g7.**"){json}}}`,
    `config(storage:"${name}",document:"a"){properties{path} content}`,
    `property(path:"${path('a', '')}"){json}`,
    `storageList(name:"${name}"){name}`,
  ];
  const alone = [];
  for (const field of fields) alone.push((await server.query(`{field:${field}}`)).field);
  expect(alone[0]).toHaveLength(4500);

  const query = `{${[...fields, ...fields].map((field, i) => `f${i}:${field}`).join(' ')}}`;
  const data = Object.fromEntries([...alone, ...alone].map((value, i) => [`f${i}`, value]));
  for (const request of [{ query }, { query: query.padEnd(5000) }, { query, extensions: {} }]) {
    const headers = { 'content-type': 'application/json' };
    const reply = await fetch(`${server.url}/graphql`, { method: 'POST', headers, body: JSON.stringify(request) });
    expect((await reply.text()) === JSON.stringify({ data })).toBe(true);
  }

  const unprintable = `storageList(name:"${name}"){documents{render(format:TOML)}}`;
  const { errors } = await server.send(`{${fields.map((field, i) => `f${i}:${field}`).join(' ')} ${unprintable}}`);
  expect(errors.map(({ extensions }) => extensions.code)).toEqual(['BAD_INPUT']);
});
