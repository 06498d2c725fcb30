import fs from 'node:fs';
import { expect, test } from 'vitest';
import { readOffline } from '../../src/database/intake/offline.js';
import { optionsAfter } from '../../src/database/intake/options.js';
import { Parser } from '../../src/database/intake/parser.js';
import { Reader } from '../../src/database/intake/reader.js';
import { Scanner } from '../../src/database/intake/scanner.js';
import { Exclusion } from '../../src/database/intake/storage-context.js';
import { DEFAULT_LIMITS as limits } from '../../src/model/limits.js';
import { directory } from '../support/files.js';
import { sharedServer } from '../support/shared-server.js';
import { until } from '../support/wait.js';

const server = sharedServer();
const MOSCOW = Buffer.from('city: \xcc\xee\xf1\xea\xe2\xe0\n', 'latin1');

const read = async (files, options = {}) =>
  (await readOffline('s', directory(files), { limits, ...options })).update.files;
const settingsIn = async (text) => (await read({ '.mollydb.yml': text })).get('.mollydb.yml');

test.each([
  ['', {}],
  ['# nothing yet\n', {}],
  ['sensitive:\nexclude: []\n', { exclude: [] }],
  [
    'environments: [dev, "prod, eu", 2024, dev]\nstrict: true\n',
    { environments: ['dev', 'prod,eu', '2024'], strict: true },
  ],
])('the settings %j are valid', async (text, settings) => {
  expect((await settingsIn(text)).reading).toEqual({ parts: [], warnings: [], settings });
});

test.each([
  ['sensitve: [a]', /Did you mean sensitive/],
  ['sensitive: a', /a list of strings/],
  ['sensitive: {a: b}', /a list of strings/],
  ['exclude: [!keep a]', /a list of strings/],
  ['environments: [[prod, eu]]', /a list of strings/],
  ['environments: ["*"]', /is no environment/],
  ['readOnly: yes', /true or false/],
  ['pollSeconds: -1', /pollSeconds must be from/],
  ['encoding: klingon', /no known encoding/],
  ['strict: false', /again on line 2/],
])('%s is an error on its line', async (line, message) => {
  const { reading, errors } = await settingsIn(`strict: true\n${line}\n`);
  expect(reading).toBeUndefined();
  expect(errors).toMatchObject([{ severity: 'ERROR', line: 2, message: expect.stringMatching(message) }]);
});

test('with no server, files are read by their settings, and options win over those', async () => {
  const files = { '.mollydb.yml': 'encoding: windows-1251\nexclude: ["*.yml"]\n', 'a.yaml': MOSCOW, 'b.yml': '' };
  const [declared, given] = [await read(files), await read(files, { options: { encoding: 'koi8-r' } })];
  expect([...declared.keys()]).toEqual(['.mollydb.yml', 'a.yaml']);
  expect([declared, given].map((all) => all.get('a.yaml').reading.parts[0].leaves[0].text)).toEqual([
    'Москва',
    'лНЯЙБЮ',
  ]);
  expect((await read(files, { known: declared })).get('a.yaml').reading).toBe(declared.get('a.yaml').reading);
});

test.each([
  ['Windows-1252', 'k: caf\xe9\n', undefined, 'k: thé vert\n', 'k: th\xe9 vert\n'],
  ['a declared code page', 'k: \xcc\xee\n', 'windows-1251', 'k: Ом\n', 'k: \xce\xec\n'],
  ['UTF-8 with its mark', '\xef\xbb\xbfk: 1\n', undefined, 'k: 2\n', '\xef\xbb\xbfk: 2\n'],
  ['UTF-16', '\xff\xfek\0', undefined, '\ufeffj', '\xff\xfej\0'],
  ['UTF-8, where its own lacks a character', 'k: caf\xe9\n', undefined, 'k: Ω\n', 'k: \xce\xa9\n'],
])('a file that is given a new text is written in %s', async (_name, before, encoding, text, after) => {
  const bytes = await new Reader(new Parser(limits), encoding).put('a.yml', Buffer.from(before, 'latin1'), text);
  expect(bytes.toString('latin1')).toBe(after);
});

test('registering again keeps sensitive, and with merge all that is not given', () => {
  const was = { sensitive: ['pin'], strict: true, readOnly: true };
  expect(optionsAfter(was, { pollSeconds: 1 }, false)).toEqual({ sensitive: ['pin'], pollSeconds: 1 });
  expect(optionsAfter(was, { sensitive: [] }, false)).toEqual({ sensitive: [] });
  expect(optionsAfter(was, { pollSeconds: 1, strict: null }, true)).toEqual({
    ...was,
    strict: undefined,
    pollSeconds: 1,
  });
});

test('what a storage says of its values is in their leaves and their hash', async () => {
  const scan = (listed, identities = []) => {
    const storage = {
      transactional: true,
      list: async () => ({ files: new Map([['a.json', listed]]), skipped: [{ path: 'logo', message: 'Not text.' }] }),
      read: async () => Buffer.from('{"db":{"pin":"1"},"host":"h"}'),
    };
    return new Scanner(storage, new Exclusion(), new Parser(limits, identities)).scan(new Map(), new Set(), true);
  };
  const [plain, marked] = [await scan({ stamp: '1' }), await scan({ stamp: '1', literal: true, sensitive: ['db'] })];
  const { reading, hash } = marked.found.get('a.json').candidate;
  expect(reading.parts[0].leaves).toMatchObject([true, false].map((sensitive) => ({ sensitive, literal: true })));
  expect(hash).not.toBe(plain.found.get('a.json').candidate.hash);
  const withKey = await scan({ stamp: '1', sensitive: true }, ['an identity']);
  expect([marked, plain, withKey].map(({ faults }) => faults.map(({ code }) => code))).toEqual([
    ['SKIPPED', 'UNENCRYPTED'],
    ['SKIPPED'],
    ['SKIPPED'],
  ]);
});

test('a change of the settings, and all that follows from it, is one revision', async () => {
  const storage = await server.storage(
    {
      '.mollydb.yml': 'encoding: koi8-r\nexclude: [b.yml]\nreadOnly: true\n',
      'a.yml': MOSCOW,
      'b.yml': 'k: 1\n',
      'c.yml': 'k: 1\n',
    },
    { pollSeconds: 0 },
  );
  const values = () =>
    Promise.all(
      [
        ['a', 'city'],
        ['b', 'k'],
        ['c', 'k'],
      ].map((at) => server.value(storage.path(...at))),
    );
  expect(await values()).toEqual(['лНЯЙБЮ', undefined, '1']);
  await expect(server.set(storage.path('c', 'k'), 2)).rejects.toThrow(/READ_ONLY.*its .mollydb.yml says so/);
  const before = await server.revision();
  storage.write({ '.mollydb.yml': 'encoding: windows-1251\nexclude: [c.yml]\n' });
  await server.serves(storage.path('b', 'k'), '1');
  expect([await values(), await server.revision()]).toEqual([['Москва', '1', undefined], before + 1]);

  storage.write({ '.mollydb.yml': 'encodng: koi8-r\n' });
  await until('the problem', async () => (await storage.problems()).length > 0);
  await server.set(storage.path('a', 'city'), 'Тверь');
  expect(await values()).toEqual(['Тверь', '1', undefined]);
  expect(fs.readFileSync(`${storage.dir}/a.yml`, 'latin1')).toBe('city: \xd2\xe2\xe5\xf0\xfc\n');
});
