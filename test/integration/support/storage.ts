import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { isIgnoredName, isTrackedFile } from '../../../src/model/file-name.js';
import { DEFAULT_LIMITS } from '../../../src/model/limits.js';
import { openStorage } from '../../../src/storages/kinds.js';
import { createHostGuard } from '../../../src/tools/host-guard.js';
import { directory } from '../../support/files.js';

/** A name that only the tests' own look-up knows. Reaching it shows that the checked address is the one dialled. */
export const PINNED_HOST = 'config.test';

/** Opens `{ path, environment, roots }` with a home of its own, and closes it when the test ends. */
export function open({ path: location, environment, roots = [] }, overrides = {}) {
  const home = directory();
  const context = {
    roots,
    workingDirectory: home,
    cacheDirectory: path.join(home, 'cache'),
    hosts: createHostGuard([], async () => ['127.0.0.1']),
    limits: DEFAULT_LIMITS,
    environment: { PATH: process.env.PATH, HOME: home, ...environment },
    wantsFile: isTrackedFile,
    wantsFolder: (folder) => !isIgnoredName(path.basename(folder)),
    ...overrides,
  };
  const storage = openStorage(location, context);
  onTestFinished(() => storage.close());
  return Object.assign(storage, { cacheDirectory: context.cacheDirectory });
}

/** Lists, and reads every file as text. */
export async function contents(storage) {
  const { files } = await storage.list();
  return Object.fromEntries(
    await Promise.all([...files.keys()].map(async (file) => [file, `${await storage.read(file)}`])),
  );
}

export const unreadablePaths = async (storage) => (await storage.list()).unreadable.map((entry) => entry.path).sort();

const bytes = (text) => (text === null ? null : Buffer.from(text));
export const edit = (file, before, after) => ({ file, before: bytes(before), after: bytes(after) });

export async function refusal(work, code, message = /./) {
  const error = await work.then(
    () => expect.unreachable(`expected ${code}`),
    (thrown) => thrown,
  );
  expect({ code: error.code, message: error.message }).toEqual({ code, message: expect.stringMatching(message) });
  return error;
}

/** The variables of the credentials named `test`. */
export const credentials = (fields) =>
  Object.fromEntries(Object.entries(fields).map(([field, value]) => [`MOLLYDB_CREDENTIALS_TEST_${field}`, value]));

export const withParameter = (url, parameter) => url.replace(/(?=#)|$/, `${url.includes('?') ? '&' : '?'}${parameter}`);
