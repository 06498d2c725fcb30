import { expect, test } from 'vitest';
import { createHostGuard } from '../../src/tools/host-guard.js';

// Nothing here is dialled or looked up: the guard is a function, and this table is its DNS.
const NAMES = {
  'app.example.com': ['10.0.0.5'],
  'mixed.example.com': ['169.254.1.1', '10.0.0.6'],
  'trap.example.com': ['169.254.169.254'],
};
const resolve = (allowed, host) =>
  createHostGuard(allowed, async (name) => NAMES[name])
    .resolve(host)
    .catch(({ code }) => code);

test.each([
  [[], '127.0.0.1', ['127.0.0.1']],
  [[], '[::1]', ['::1']],
  [[], 'app.example.com', ['10.0.0.5']],
  [[], 'mixed.example.com', ['10.0.0.6']],
  [[], 'trap.example.com', 'FORBIDDEN'],
  [[], '169.254.169.254', 'FORBIDDEN'],
  [[], '[::ffff:a9fe:a9fe]', 'FORBIDDEN'],
  [[], '[fe80::1]', 'FORBIDDEN'],
  [['169.254.0.0/16', 'trap.example.com'], 'trap.example.com', 'FORBIDDEN'],
  [['*.example.com'], 'APP.example.com', ['10.0.0.5']],
  [['*.example.com'], '10.0.0.5', 'FORBIDDEN'],
  [['10.0.0.0/24'], 'app.example.com', ['10.0.0.5']],
  [['10.0.1.0/24'], 'app.example.com', 'FORBIDDEN'],
])('with %j allowed, %s gives %j', async (allowed, host, expected) => {
  expect(await resolve(allowed, host)).toEqual(expected);
});

test.each(['10.0.0.0/33', 'http://host', 'a b'])('--allow-host %s is refused', (entry) => {
  expect(() => createHostGuard([entry])).toThrow('--allow-host takes');
});
