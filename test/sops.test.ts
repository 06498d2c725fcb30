import { generateIdentity, identityToRecipient } from 'age-encryption';
import { decryptSops } from 'sops-age';
import { describe, expect, test } from 'vitest';
import { DEFAULT_LIMITS as limits } from '../src/model/limits.js';
import { nest, treeToJson } from '../src/model/tree.js';
import { encrypt, printFloat } from '../src/sops/cipher.js';
import { closedOf, open, readOrDecrypt } from '../src/sops/read.js';
import { editOrEncrypt, encryptFile, replacement } from '../src/sops/write.js';

const identity = await generateIdentity();
const recipients = [await identityToRecipient(await generateIdentity()), await identityToRecipient(identity)];
const options = { identities: [identity] };
const REFERENCE = '$'.concat('{port}');

const sealed = (file, text, encryptedRegex = undefined) =>
  encryptFile(file, Buffer.from(text), limits, { recipients, encryptedRegex });
const read = (file, text, identities = [identity]) => readOrDecrypt(file, Buffer.from(text), limits, { identities });
const leaves = async (file, text, part = 0) => (await read(file, text)).reading.parts[part].leaves;
const content = async (file, text) =>
  treeToJson(nest((await leaves(file, text)).map((leaf) => ({ place: leaf, value: leaf }))));
const edit = async (file, text, key, value, profile = undefined) =>
  (await editOrEncrypt(file, Buffer.from(text), { profile, key, value }, limits, options)).bytes.toString();
const put = async (file, before, after) =>
  (await replacement(file, Buffer.from(before), Buffer.from(after), limits, options)).toString();
/** The lines of `a` that `b` lacks, but for the MAC and the time. */
const lost = (a, b) =>
  a.split('\n').filter((line) => !b.split('\n').includes(line) && !/mac"? ?[:=]|lastmodified/.test(line));

const NESTED = {
  db: { pin: 'hidden1', port: 5432, on: true, ratio: 0.5 },
  hosts: ['hidden2', 'b'],
  none: null,
  n_unencrypted: 7,
};
const FILES = {
  'a.yml': [
    '# hidden0\ndb:\n  pin: |-\n    hidden1\n  port: 0x1538 # hidden3\n  on: true\n  ratio: .5\nhosts: [hidden2, b]\nnone:\nn_unencrypted: 7\n\n# hidden7\n',
    NESTED,
    'db.pin',
  ],
  'a.json': [`${JSON.stringify(NESTED, null, 2)}\n`, NESTED, 'db.pin'],
  'a.env': [
    '# hidden0\nPIN="hidden1 #\\nb"\nEMPTY=\nN_unencrypted=7\n',
    { PIN: 'hidden1 #\nb', EMPTY: '', N_unencrypted: '7' },
    'PIN',
  ],
  'a.ini': [
    'top = hidden2\n; hidden0\n; hidden3\n[db]\npin = hidden1\nn_unencrypted = "7"\n',
    { top: 'hidden2', db: { pin: 'hidden1', n_unencrypted: '7' } },
    'db.pin',
  ],
};

describe.each(Object.entries(FILES))('%s', (file, [plain, expected, pin]) => {
  test('reads as it did before it was encrypted, with what was encrypted sensitive and literal', async () => {
    const text = await sealed(file, plain);
    expect(text).not.toMatch(/hidden/);
    expect(await content(file, text)).toEqual(expected);
    for (const { key, type, sensitive, literal } of await leaves(file, text)) {
      const isSecret = !key.endsWith('_unencrypted') && type !== 'NULL';
      expect([key, sensitive, literal]).toEqual([key, isSecret, isSecret || undefined]);
    }
  });

  test('a write changes its own lines alone, and the same value none', async () => {
    const before = await sealed(file, plain);
    const value = `"it's ${REFERENCE} # hidden4"`;
    const set = await edit(file, before, pin, value);
    expect([lost(before, set).length, lost(set, before).length]).toEqual([1, 1]);
    expect((await leaves(file, set)).find(({ key }) => key === pin).text).toBe(value);
    expect(await edit(file, set, pin, value)).toBe(set);

    const key = file === 'a.env' ? 'FRESH' : 'fresh.key';
    const added = await edit(file, set, key, 'hidden5');
    expect(lost(set, added)).toEqual([]);
    expect(added.search(/fresh/i)).toBeLessThan(added.indexOf('sops'));
    expect(added).not.toMatch(/hidden/);
    expect(await content(file, await edit(file, added, key.split('.')[0], undefined))).toEqual(
      await content(file, set),
    );
  });

  test('plain text that replaces it is encrypted, and its metadata is no key', async () => {
    const before = await sealed(file, plain);
    expect(await put(file, before, plain)).toBe(before);
    const after = await put(file, before, plain.replace('hidden1', 'hidden6'));
    expect([lost(before, after).length, /hidden/.test(after)]).toEqual([1, false]);
    await expect(edit(file, before, file === 'a.env' ? 'sops_version' : 'sops.version', '1')).rejects.toThrow(
      /metadata/,
    );
  });

  test('in UTF-16 it is still decrypted, and what is set in it encrypted', async () => {
    const wide = Buffer.from(`\ufeff${await sealed(file, plain)}`, 'utf16le');
    expect(await content(file, wide)).toEqual(expected);
    const { bytes } = await editOrEncrypt(file, wide, { key: pin, value: 'hidden4' }, limits, options);
    expect(bytes.toString('utf16le')).toMatch(/ENC\[/);
    expect(bytes.toString('utf16le')).not.toMatch(/hidden/);
    expect((await leaves(file, bytes)).find(({ key }) => key === pin).text).toBe('hidden4');
  });

  test('with no identity it is ciphertext, with a warning, and is not written', async () => {
    const bytes = Buffer.from(await sealed(file, plain));
    const { reading } = await read(file, bytes, []);
    expect(reading).toMatchObject({ encrypted: 'closed', warnings: [{ code: 'ENCRYPTED' }] });
    expect(reading.parts[0].leaves.find(({ key }) => key === pin).text).toMatch(/^ENC\[/);
    const none = { identities: [] };
    await expect(editOrEncrypt(file, bytes, { key: pin, value: 1 }, limits, none)).rejects.toMatchObject({
      code: 'READ_ONLY',
    });
    await expect(replacement(file, bytes, Buffer.from(plain), limits, none)).rejects.toMatchObject({
      code: 'READ_ONLY',
    });
  });
});

test.each([
  ['a.yml', 'yaml', 'a: 1\nb:\n  c: [x, true]\n', { a: 1, b: { c: ['x', true] } }],
  ['a.json', 'json', '{"a": 1.5, "b": {"c": ["x", true]}}', { a: 1.5, b: { c: ['x', true] } }],
  ['a.env', 'env', 'a=1\n', { a: '1' }],
])('another reader opens %s as we write it', async (file, fileType, plain, expected) => {
  const text = await edit(file, await sealed(file, plain), 'd', 'é é');
  expect(await decryptSops(text, { secretKey: identity, fileType })).toEqual({ ...expected, d: 'é é' });
});

test.each([
  ['a key cut out', (text) => text.replace(/^b: .*\n/m, ''), /MAC is wrong/],
  ['a clear value changed', (text) => text.replace('unencrypted: 1', 'unencrypted: 2'), /MAC is wrong/],
  ['a value passed off as a comment', (text) => text.replace('type:str', 'type:comment'), /MAC is wrong/],
  ['a value moved', (text) => text.replace(/^a:/, 'z:'), /"z" fails its authentication tag/],
  ['a value in the clear', (text) => `z: hidden\n${text}`, /"z" is in the clear/],
  ['another time', (text) => text.replace(/lastmodified: "2/, 'lastmodified: "1'), /MAC fails its authentication tag/],
  ['no metadata', (text) => text.slice(0, text.indexOf('sops:')), /no SOPS metadata/],
  ['only PGP and KMS', (text) => text.replace('  age:', '  kms: [{arn: x}]\n  pgp:'), /only of AWS KMS and PGP/],
  ['key groups', (text) => text.replace('  age:', '  key_groups:'), /key groups/],
  ['a damaged key', (text) => text.replaceAll('YWdl', 'ZWdl'), /No age key that was given fits.*age1/],
])('a file with %s is broken', async (_what, damage, message) => {
  const { error } = await read('a.yml', damage(await sealed('a.yml', 'a: x\nb: y\nc_unencrypted: 1\n')));
  expect(error).toMatchObject({ code: 'DECRYPTION', message: expect.stringMatching(message) });
  expect(error.message).not.toMatch(/hidden/);
});

test("a write follows the file's own rule", async () => {
  const before = await sealed('a.yml', 'host: h\n', '^pass');
  const text = await edit('a.yml', before, 'db', { password: 'hidden', user: REFERENCE, 80: 1e21 });
  expect([/hidden/.test(text), text.includes(REFERENCE)]).toEqual([false, true]);
  await expect(edit('a.yml', text.replace('encrypted_regex', 'encrypted_comment_regex'), 'a', 1)).rejects.toThrow(
    /only sops/,
  );
});

test('parts keep their profiles, though those are encrypted too', async () => {
  const before = await sealed('a.yml', 'k: 1\n---\nspring.config.activate.on-profile: prod\nk: 2\n');
  const after = await edit('a.yml', before, 'k', 3, 'prod');
  expect([lost(before, after).length, /prod/.test(after)]).toEqual([1, false]);
  const { sections } = (await read('a.yml', after)).reading;
  expect(sections.map(({ condition, leaves }) => [condition, leaves.at(-1).text])).toEqual([
    [undefined, '1'],
    ['prod', '3'],
  ]);
});

test('a comment that SOPS has made an item of its list is none', async () => {
  const text = await sealed('a.yml', 'list:\n  - a\n  - b\n');
  const { key } = await open(closedOf('a.yml', Buffer.from(text)), [identity]);
  const item = `  - ${encrypt({ type: 'comment', text: ' note' }, key, 'list:')}`;
  const after = await edit('a.yml', text.replace('list:\n', `list:\n${item}\n`), 'list.1', 'c');
  expect([await content('a.yml', after), after.split('\n')[1]]).toEqual([{ list: ['a', 'c'] }, item]);
});

test.each([
  ['a.yml', 'a: &x 1\nb: *x\n', /a.yml:2:4: SOPS has no aliases/],
  ['a.yml', '80: a\n', /only strings as keys/],
  ['a.yml', '- a\n', /a map at the top/],
  ['a.yml', 'sops: a\n', /keeps this name/],
  ['a.json', '{"a": 1 /* c */}', /no comment/],
  ['a.env', 'A=1 # c\n', /a.env:1:4: SOPS takes only lines/],
  ['a.ini', 'a = 1\na = 2\n', /no repeated key/],
  ['a.toml', 'a = 1\n', /none of them/],
])('%s holding %j is not encrypted, as SOPS could not open it', async (file, text, message) => {
  await expect(sealed(file, text)).rejects.toThrow(message);
});

test('floats are signed with no exponent', () => {
  expect([1.5e21, -2.5e-7, 3].map(printFloat)).toEqual(['1500000000000000000000', '-0.00000025', '3']);
});
