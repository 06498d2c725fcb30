import { expect, test } from 'vitest';
import { createVault } from '../../src/journal/vault.js';

test.each([0, 1, 65_535, 65_536, 65_537, 200_000])('%i bytes are sealed whole, and come back', (length) => {
  const [vault, place] = [createVault(Buffer.alloc(32, 1)), ['files.reading', 's', 'a.yml']];
  const bytes = Buffer.alloc(length, 'in the clear ');
  const sealed = vault.sealBytes(place, bytes);
  expect(sealed.includes('clear')).toBe(false);
  expect(vault.openBytes(place, sealed).equals(Buffer.alloc(length, 'in the clear '))).toBe(true);
  expect(bytes.equals(Buffer.alloc(length, 'in the clear '))).toBe(true);
  const text = '€'.repeat(length);
  expect(vault.open(place, vault.seal(place, text))).toBe(text);
});
