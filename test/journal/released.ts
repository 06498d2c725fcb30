import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect } from 'vitest';

// What a release stored, made by that release. These files never change, and their storage's directory is long gone.
// ../fixtures/make-journal.mjs makes those of a new format.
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

export async function expectFormat2(server) {
  const data = await server.query(`{
    revision
    hooks { path state deliveredRevision }
    dev: config(storage: "shop", document: "app", profiles: ["dev"]) { property(key: "url") { value } }
    held: config(storage: "shop", document: "held", profiles: ["prod"]) { stale content }
    password: property(path: "mollydb://shop/app?key=password") { sensitive line }
    literal: property(path: "mollydb://shop/literal?key=PRICE") { value resolved }
    patched: property(path: "mollydb://shop/long?key=key290") { value line }
    history(path: "mollydb://shop/app?profiles=prod&key=url") { number message changes { value } }
    problems { message }
  }`);
  expect(data).toEqual({
    revision: 6,
    hooks: [{ path: 'mollydb://shop/app?profiles=prod', state: 'PAUSED', deliveredRevision: 2 }],
    dev: { property: { value: 'db:2' } },
    held: { stale: true, content: { host: 'db', at: 'db' } },
    password: { sensitive: true, line: 2 },
    literal: { value: '${amount}', resolved: true },
    patched: { value: '-1', line: 291 },
    history: [
      { number: 3, message: 'set', changes: [{ value: 'db:3' }] },
      { number: 2, message: 'set', changes: [{ value: 'h:3' }] },
      { number: 1, message: null, changes: [{ value: 'h:1.10' }] },
    ],
    problems: expect.arrayContaining([{ message: expect.stringContaining('400') }]),
  });
}
