import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { directory } from '../support/files.js';
import { sharedServer } from '../support/shared-server.js';

// The limits are the defaults. Each test ends by asking the same server, so none of this may have killed it.
const server = sharedServer({ env: { NODE_OPTIONS: '--max-old-space-size=512' } });
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i)).join('');
const MIB = 1024 * 1024;

test.each([
  [
    'an alias bomb',
    'a.yml',
    () => `k0: &k0 [x]\n${times(30, (i) => `k${i + 1}: &k${i + 1} [${times(9, () => `*k${i},`)}]\n`)}`,
    '--max-properties',
  ],
  [
    'a merge bomb',
    'a.yml',
    () => `k0: &k0 {a: 1}\n${times(30, (i) => `k${i + 1}: &k${i + 1} {a: {<<: *k${i}}, b: {<<: *k${i}}}\n`)}`,
    '--max-',
  ],
  [
    'many aliases of a large value',
    'a.yml',
    () => `big: &b ${'x'.repeat(MIB)}\nl: [${times(5000, () => '*b,')}]\n`,
    '--max-file-bytes',
  ],
  [
    'doubling references',
    'a.yml',
    () => `k0: xx\n${times(60, (i) => `k${i + 1}: \${k${i}}\${k${i}}\n`)}`,
    '--max-value-bytes',
  ],
  [
    'doubling branches',
    'a.yml',
    () => `k0: xx\n${times(60, (i) => `k${i + 1}: ["\${k${i}}", "\${k${i}}"]\n`)}`,
    '--max-value-bytes',
  ],
  [
    'many references to a large value',
    'a.yml',
    () => `big: ${'x'.repeat(MIB - 9)}\n${times(5000, (i) => `k${i}: ${i}\${big}\n`)}`,
    '--max-file-bytes',
  ],
  ['deep nesting', 'a.yml', () => '['.repeat(8 * MIB), '--max-nesting'],
  ['deep nesting in JSON', 'a.json', () => '{"a":'.repeat(MIB), '--max-nesting'],
  ['millions of tiny values', 'a.yml', () => `[${'1,'.repeat(7 * MIB)}]`, '--max-properties'],
  ['a huge file', 'a.yml', () => Buffer.alloc(16 * MIB + 1, '#'), '--max-file-bytes'],
])('%s is a problem that names the limit, and its neighbour is served', async (_what, file, contentOf, flag) => {
  const storage = await server.storage({ [file]: contentOf(), 'fine.yml': 'k: 1\n' });
  expect((await storage.problems())[0]).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    file,
    message: expect.stringContaining(flag),
  });
  expect(await server.value(storage.path('fine', 'k'))).toBe('1');
});

test('a named pipe and link loops are problems, and their neighbour is served', async () => {
  const dir = directory({ 'fine.yml': 'k: 1\n' });
  execFileSync('mkfifo', [path.join(dir, 'pipe.yml')]);
  fs.symlinkSync('self.yml', path.join(dir, 'self.yml'));
  fs.symlinkSync('.', path.join(dir, 'again'));
  const storage = await server.storage({}, undefined, dir);
  expect((await storage.problems()).map(({ file, message }) => `${file} ${/loop|pipe/.exec(message)}`)).toEqual([
    'again loop',
    'pipe.yml pipe',
    'self.yml loop',
  ]);
  expect(await server.value(storage.path('fine', 'k'))).toBe('1');
});

const ordinary = () =>
  server.storage({ 'a.yml': `base: &b {${times(10, (i) => `k${i}: 1,`)}}\n${times(1000, (i) => `use${i}: *b\n`)}` });

test('a file that uses one anchor 1,000 times is ordinary', async () => {
  const storage = await ordinary();
  expect([await storage.problems(), await server.value(storage.path('a', 'use999.k9'))]).toEqual([[], '1']);
});

test.each([
  ['many aliases', { query: `{${times(900, (i) => `a${i}:properties{key value path} `)}}` }],
  ['many aliases, by Yoga', { query: `{${times(900, (i) => `a${i}:properties{key value path} `)}}`, extensions: {} }],
  ['many renderings', { query: `{storageList{documents{${times(900, (i) => `a${i}:render(format:YAML) `)}}}}` }],
  ['many searches', { query: `{${times(700, (i) => `a${i}:properties(property:"*.none${i}"){key} `)}}` }],
  [
    'a fragment bomb',
    {
      query: `{...f0} ${times(30, (i) => `fragment f${i} on Query{...f${i + 1} ...f${i + 1}} `)} fragment f30 on Query{revision}`,
    },
  ],
  ['a repeated field', { query: `{${'revision '.repeat(9000)}}` }],
  ['deep brackets', { query: `{property(path:${'['.repeat(9000)}` }],
  ['aliases of the schema', { query: `{${times(500, (i) => `a${i}:__schema{types{fields{name}}} `)}}` }],
  ['a body full of brackets', { query: '{revision}', variables: { a: 'BRACKETS' } }],
])('a query of %s is refused', async (_what, request) => {
  await ordinary();
  const body = JSON.stringify(request).replace('"BRACKETS"', `[${'{},'.repeat(5 * MIB)}1]`);
  const reply = await (
    await fetch(`${server.url}/graphql`, { method: 'POST', headers: { 'content-type': 'application/json' }, body })
  ).json();
  expect(reply.errors.map(({ extensions }) => extensions.code)).toEqual(['LIMIT_EXCEEDED']);
  expect(await server.revision()).toBeGreaterThan(0);
});
