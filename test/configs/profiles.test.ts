import { expect, test } from 'vitest';
import { isActive } from '../../src/configs/profiles.js';

test.each([
  ['dev', true],
  ['prod', false],
  ['prod,dev', true],
  ['prod, test', false],
  ['!prod', true],
  ['!dev', false],
  ['dev & eu', true],
  ['dev & !eu', false],
  ['prod | eu', true],
  ['dev & (us | eu)', true],
  ['!(dev | us)', false],
  ['dev &', false],
  ['(dev', false],
  ['dev eu', false],
  ['!', false],
])('with dev and eu active, %s is %s', (expression, expected) => {
  expect(isActive(expression, ['dev', 'eu'])).toBe(expected);
});
