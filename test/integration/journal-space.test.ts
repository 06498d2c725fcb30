import fs from 'node:fs';
import path from 'node:path';
import { generateIdentity } from 'age-encryption';
import { expect, onTestFinished, test } from 'vitest';
import { writeCommit } from '../../src/journal/commit.js';
import { compact } from '../../src/journal/compaction.js';
import { openEngine } from '../../src/journal/open.js';
import { bytesAt } from '../../src/journal/versions.js';
import { directory } from '../support/files.js';

const MB = 1e6;

test('1,000 one-key edits of a 200 KB file leave under 10 MB, and compaction gives it back', async () => {
  const data = directory();
  const engine = await openEngine({ data, identities: [await generateIdentity()] });
  onTestFinished(() => engine.close());
  const lease = await engine.acquire();
  const size = () => fs.readdirSync(data).reduce((sum, name) => sum + fs.statSync(path.join(data, name)).size, 0);
  const leaves = Array.from({ length: 500 }, (_, i) => ({
    key: `key${i}`,
    type: 'STRING',
    text: `${i}`.padEnd(390, '.'),
    line: i + 1,
  }));
  const textOf = () => Buffer.from(leaves.map(({ key, text }) => `${key}: ${text}\n`).join(''));
  for (let number = 1; number <= 1000; number++) {
    const leaf = leaves[(number * 37) % leaves.length];
    leaf.text = `${number}`.padEnd(390, '-');
    const file = { reading: { parts: [{ leaves }], warnings: [] }, hash: `${number}`, errors: [], revision: number };
    const changes = [{ key: leaf.key, after: { ...leaf, raw: leaf.text } }];
    await writeCommit(engine, lease, {
      head: { revision: number, sequence: number },
      update: { storages: new Map([['s', { files: new Map([['a.yml', file]]) }]]) },
      revision: { number, time: number, documents: [{ storage: 's', document: 'a', changes }] },
      versions: [{ storage: 's', file: 'a.yml', bytes: textOf() }],
      dependants: [],
    });
  }
  expect(size()).toBeLessThan(10 * MB);
  await compact(engine, lease, 1000);
  expect(size()).toBeLessThan(1 * MB);
  expect((await bytesAt(engine, 's', 'a.yml', 1000)).equals(textOf())).toBe(true);
});
