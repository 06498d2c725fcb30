// A write that was cut short, in a storage that is registered again before it could be finished.
import fs from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Database } from '../../src/database/database.js';
import { intentOf } from '../../src/database/intake/recovery.js';
import { Registry } from '../../src/database/intake/registry.js';
import { readIntents, saveIntent } from '../../src/journal/intents.js';
import { openEngine } from '../../src/journal/open.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { directory, readText, writeFiles } from '../support/files.js';

const [OLD, NEW] = ['x: old\n', 'x: new\n'];
const quiet = () => undefined;

/** Starts while the storage is away, with only the first of a write's two files replaced. */
async function restarted() {
  const [root, data] = [directory({ 's/a.yml': OLD, 's/b.yml': OLD }), directory()];
  const engine = await openEngine({ data });
  const lease = await engine.acquire();
  const database = new Database(engine, DEFAULT_LIMITS);
  await database.catchUp();
  const surroundings = { roots: [root], workingDirectory: root, cacheDirectory: data, limits: DEFAULT_LIMITS };
  const open = () => new Registry(database, lease, surroundings, { info: quiet, warn: quiet, error: quiet });
  const [first, registry] = [open(), open()];
  onTestFinished(() => registry.close().then(() => engine.close()));
  await first.register({ name: 's', path: 's' });
  await first.close();

  const writes = ['a.yml', 'b.yml'].map((file) => ({ file, before: Buffer.from(OLD), after: Buffer.from(NEW) }));
  await saveIntent(engine, lease, 's', intentOf(writes, {}));
  writeFiles(root, { 's/a.yml': NEW });
  fs.renameSync(`${root}/s`, `${root}/away`);
  await (await registry.start({})).caughtUp;
  return {
    root,
    registry,
    comeBack: () => fs.renameSync(`${root}/away`, `${root}/s`),
    state: async () => ({
      served: ['a', 'b'].map((name) => database.catalog.document('s', name).leaves.get('x').text),
      intents: (await readIntents(engine)).size,
    }),
  };
}

test('it is finished when the storage gets other options', async () => {
  const { registry, comeBack, state } = await restarted();
  comeBack();
  await registry.register({ name: 's', path: 's', options: { strict: true } });
  expect(await state()).toEqual({ served: ['new', 'new'], intents: 0 });
});

test('it is finished after a registration that failed', async () => {
  const { registry, comeBack, state } = await restarted();
  await expect(registry.register({ name: 's', path: 's', options: { strict: true } })).rejects.toThrow();
  comeBack();
  await registry.refresh('s');
  expect(await state()).toEqual({ served: ['new', 'new'], intents: 0 });
});

test('it is never carried out in another directory that the name moves to', async () => {
  const { root, registry, state } = await restarted();
  writeFiles(root, { 'other/a.yml': 'x: own\n', 'other/b.yml': OLD });
  await registry.register({ name: 's', path: 'other', move: true });
  expect([await state(), readText(root, 'other/b.yml')]).toEqual([{ served: ['own', 'old'], intents: 0 }, OLD]);
});
