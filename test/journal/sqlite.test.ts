import fs from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { removeHook } from '../../src/journal/hooks.js';
import { openEngine } from '../../src/journal/open.js';
import { directory } from '../support/files.js';
import { journalContract } from './contract.js';

journalContract(() => ({ data: directory() }));

test('nothing is acknowledged once the data directory has been replaced by a copy', async () => {
  const [data, aside] = [directory(), `${directory()}/aside`];
  const engine = await openEngine({ data });
  onTestFinished(() => engine.close());
  const lease = await engine.acquire();
  await removeHook(engine, lease, 'x');
  fs.renameSync(data, aside);
  fs.cpSync(aside, data, { recursive: true });
  await expect(removeHook(engine, lease, 'x')).rejects.toThrow(/deleted, moved or replaced/);
});
