import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect } from 'vitest';

// What a release stored, made by that release. These files never change, and their storage's directory is long gone.
export const fixture = (format, name) => path.join(import.meta.dirname, `../fixtures/format-${format}`, name);
export const unpacked = (format, name) => gunzipSync(fs.readFileSync(fixture(format, name)));

export const KEEP_ALL = ['--keep-days', '100000'];

export async function expectFormat1(server) {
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
}
