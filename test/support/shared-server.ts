import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { directory, readText, writeFiles } from './files.js';
import { serve } from './server.js';

/** One server for all the tests of a file. Each test registers storages of its own, with `storage`. */
export function sharedServer(options = {}) {
  const endings = [];
  let count = 0;
  const server = {
    /** Registers a new directory that holds `files`, until the test ends. */
    async storage(files, storageOptions = undefined, dir = directory(files)) {
      const name = `s${++count}`;
      await server.register(name, dir, storageOptions);
      onTestFinished(() => server.query('mutation($name:String!){unRegister(name:$name)}', { name }));
      return {
        name,
        dir,
        path: (document, key) => `mollydb://${name}/${document}?key=${key}`,
        write: (changed) => writeFiles(dir, changed),
        read: (file) => readText(dir, file),
        problems: async () => (await server.problems()).filter(({ storage }) => storage === name),
      };
    },
  };
  beforeAll(async () => {
    const data = fs.mkdtempSync(path.join(os.tmpdir(), 'mollydb-test-'));
    endings.push(() => fs.rmSync(data, { recursive: true, force: true }));
    Object.assign(server, await serve({ data, ...options, onEnd: (end) => endings.unshift(end) }));
  });
  afterAll(async () => {
    for (const end of endings) await end();
  });
  return server;
}
