import { expect, onTestFinished, test } from 'vitest';
import { finishIntent, intentOf } from '../../src/database/intake/recovery.js';
import { Exclusion } from '../../src/database/intake/storage-context.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { directoryKind } from '../../src/storages/directory/index.js';
import { directory, readText } from '../support/files.js';

const FILES = ['a.yml', 'b.yml', 'c.yml'];

test.each([
  ['had not begun', 'old old old', 'old old old', false],
  ['had not begun, with a file edited since', 'old old own', 'old old own', false],
  ['had begun', 'new old old', 'new new new', true],
  ['had begun, with a file edited since', 'new old own', 'new new own', true],
  ['may have begun, with its first file edited since', 'own old old', 'own new new', true],
  ['was being put back', 'old new old', 'new new new', true],
])('a write that %s', async (_how, found, expected, isFinished) => {
  const dir = directory(Object.fromEntries(found.split(' ').map((text, i) => [FILES[i], text])));
  const context = { ...new Exclusion(), roots: [dir], workingDirectory: dir, limits: DEFAULT_LIMITS };
  const storage = directoryKind.open(dir, context);
  onTestFinished(() => storage.close());
  const writes = FILES.map((file) => ({ file, before: Buffer.from('old'), after: Buffer.from('new') }));
  expect(await finishIntent(storage, intentOf(writes, {}))).toBe(isFinished);
  expect(FILES.map((file) => readText(dir, file)).join(' ')).toBe(expected);
});
