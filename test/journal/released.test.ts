import { test } from 'vitest';
import { directory } from '../support/files.js';
import { serve } from '../support/server.js';
import { expectFormat1, KEEP_ALL, unpacked } from './released.js';

test('a data directory of format 1 opens whole', async () => {
  await expectFormat1(await serve({ data: directory({ 'journal.db': unpacked(1, 'journal.db.gz') }), args: KEEP_ALL }));
});
