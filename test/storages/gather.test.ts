import { expect, test } from 'vitest';
import { isTrackedFile } from '../../src/model/file-name.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { gather } from '../../src/storages/sources/gather.js';

const context = { limits: DEFAULT_LIMITS, wantsFile: isTrackedFile, wantsFolder: (name) => name !== 'pg/excluded' };

test.each([
  ['dots and slashes nest alike', { 'pg/a.b': '1', 'pg/a/c': '' }, { 'pg.json': { a: { b: '1', c: '' } } }, []],
  ['a value can be a branch too', { 'pg/a/b': '2', 'pg/a': '1' }, { 'pg.json': { a: '1', 'a.b': '2' } }, []],
  ['digits make no list', { 'pg/0': 'a', 'pg/5': 'b' }, { 'pg.json': { 0: 'a', 5: 'b' } }, []],
  ['__proto__ is a name', { 'pg/__proto__/a': '1' }, { 'pg.json': JSON.parse('{"__proto__":{"a":"1"}}') }, []],
  ['a lone key is a document', { pg: 'on' }, { 'pg.json': 'on' }, []],
  ['a lone key gives way to those under it', { pg: 'on', 'pg/a': '1' }, { 'pg.json': { a: '1' } }, ['pg']],
  ['a file keeps its name', { 'pg.toml': '1', 'pg/a': '1', 'pg/b.yml': '2' }, { 'pg.toml': 1, 'pg/b.yml': 2 }, ['pg']],
  [
    'a schema takes no name',
    { 'pg.schema.json': '{}', 'pg/a': '1' },
    { 'pg.schema.json': {}, 'pg.json': { a: '1' } },
    [],
  ],
  ['keys make no schema', { 'pg.schema/type': 'null' }, {}, ['pg.schema']],
  ['two keys are not one property', { 'pg/a/b': '2', 'pg/a.b': '1' }, { 'pg.json': { a: { b: '1' } } }, ['pg/a/b']],
  [
    'bytes are no text',
    { 'pg/a': Buffer.of(0xff), 'pg/b': 'x\0', 'pg/c': 'é' },
    { 'pg.json': { c: 'é' } },
    ['pg/a', 'pg/b'],
  ],
  ['a folder is nothing, and an empty name is skipped', { '': '', 'pg/': '', 'pg//a': '1' }, {}, ['pg//a']],
  ['exclude leaves keys out', { 'pg/excluded/a': '1', 'pg/a': '1' }, { 'pg.json': { a: '1' } }, []],
])('%s', async (_, keys, expected, skips) => {
  const pairs = Object.entries(keys).map(([key, value]) => ({ key, bytes: Buffer.from(value) }));
  const { files, skipped } = await gather(pairs, context);
  expect(Object.fromEntries([...files].map(([file, { bytes }]) => [file, JSON.parse(`${bytes}`)]))).toEqual(expected);
  expect(skipped.map(({ path }) => path)).toEqual(skips);
});
