import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { directory } from '../support/files.js';
import { mollydb, serve } from '../support/server.js';

// What a release stored, made by that release. These files never change, and their storage's directory is long gone.
const FIXTURE = path.join(import.meta.dirname, '../fixtures/format-1');

const PLACES = {
  'data directory': async () =>
    directory({ 'journal.db': gunzipSync(fs.readFileSync(path.join(FIXTURE, 'journal.db.gz'))) }),
  async backup() {
    const data = directory();
    expect((await mollydb(['restore', path.join(FIXTURE, 'backup.gz'), '--data', data])).code).toBe(0);
    return data;
  },
};

test.each(Object.keys(PLACES))('a %s of format 1 opens whole', async (kind) => {
  const server = await serve({ data: await PLACES[kind](), args: ['--keep-days', '100000'] });
  const data = await server.query(`{
    revision
    hooks { path state deliveredRevision }
    storageList { documents { name content } }
    password: property(path: "mollydb://shop/app?key=password") { sensitive line }
    past: property(path: "mollydb://shop/app?key=url", atRevision: 1) { value raw }
    history(first: 1) { message changes { key value previous } }
    problems { code file }
  }`);
  expect(data).toEqual({
    revision: 2,
    hooks: [{ path: 'mollydb://shop', state: 'PAUSED', deliveredRevision: 1 }],
    storageList: [
      {
        documents: [
          { name: 'app', content: { port: 3, password: 'hunter2', url: 'h:3', 'a.b': { 0: 'x' } } },
          { name: 'app@dev', content: { 'spring.profiles': 'dev', port: 2 } },
          { name: 'broken', content: { good: 1 } },
        ],
      },
    ],
    password: { sensitive: true, line: 3 },
    past: { value: 'h:1.10', raw: 'h:${port}' },
    history: [
      {
        message: 'three',
        changes: [
          { key: 'port', value: '3', previous: '1.10' },
          { key: 'url', value: 'h:3', previous: 'h:1.10' },
        ],
      },
    ],
    problems: [
      { code: 'UNAVAILABLE', file: null },
      { code: 'SYNTAX', file: 'broken.yml' },
    ],
  });
});
