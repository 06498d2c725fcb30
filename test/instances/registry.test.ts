import { expect, test } from 'vitest';
import { InstanceRegistry } from '../../src/instances/registry.js';
import { adminGrant } from '../../src/model/rights.js';
import { until } from '../support/wait.js';

const log = { debug: () => undefined };
const [a, b, c] = ['a', 'b', 'c'].map(adminGrant);
const reportOf = (id, labels = {}) => ({ instance: { id, labels }, storage: 's', documents: ['app'], profiles: [] });
const ids = async (registry) => (await registry.all()).map(({ report }) => report.instance.id).sort();

test("a session is its token's own, and once closed stays closed", async () => {
  const registry = new InstanceRegistry(undefined, log);
  registry.note(a, 'one', reportOf('of a'));
  registry.note(b, 'one', reportOf('of b'));
  expect(await ids(registry)).toEqual(['of a', 'of b']);
  registry.noteClosing(b, 'one');
  registry.note(b, 'one', reportOf('late'));
  expect(await ids(registry)).toEqual(['of a']);
});

test('reports are bounded in size and number, and silence frees a place', async () => {
  const registry = new InstanceRegistry(undefined, log, { instances: 3, instancesOfAToken: 2, silenceMs: 500 });
  expect(() => registry.note(a, 'x', reportOf('x', { big: 'x'.repeat(5000) }))).toThrow('at most 4096 bytes');
  for (const session of ['1', '2', '1']) registry.note(a, session, reportOf(session));
  expect(() => registry.note(a, '3', reportOf('3'))).toThrow('2 of one token');
  registry.note(b, '4', reportOf('4'));
  expect(() => registry.note(c, '5', reportOf('5'))).toThrow('at most 3 instances');
  registry.noteFetch(c, reportOf('6'));
  await until('the silent ones to go', async () => {
    registry.note(b, '4', reportOf('4'));
    return (await ids(registry)).length === 1;
  });
  registry.note(a, '3', reportOf('3'));
  expect(await ids(registry)).toEqual(['3', '4']);
});
