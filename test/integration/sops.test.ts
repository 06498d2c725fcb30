import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { generateIdentity, identityToRecipient } from 'age-encryption';
import { expect, onTestFinished, test } from 'vitest';
import { Parser } from '../../src/database/intake/parser.js';
import { DEFAULT_LIMITS as limits } from '../../src/model/limits.js';
import { readOrDecrypt } from '../../src/sops/read.js';
import { encryptFile } from '../../src/sops/write.js';
import { directory, readText } from '../support/files.js';
import { mollydb, serve } from '../support/server.js';
import { until } from '../support/wait.js';

const PIN = 'mollydb://s/db?key=pin';

test('a file that is encrypted while it is served stays so through every kind of write', async () => {
  const dir = directory({ 'db.yml': 'pin: hidden1\nport: 1\n', 'app.yml': `url: $\{${PIN}}\n` });
  const key = `${directory()}/key.txt`;
  execFileSync('age-keygen', ['-o', key], { stdio: 'ignore' });
  const recipient = execFileSync('age-keygen', ['-y', key], { encoding: 'utf8' }).trim();
  const server = await serve({ args: ['--age-key', key] });
  await server.register('s', dir);
  const whilePlain = await server.revision();
  expect((await mollydb(['encrypt', `${dir}/db.yml`, '--recipient', recipient])).code).toBe(0);
  const isSensitive = async () =>
    (await server.query('{property(path:"mollydb://s/app?key=url"){sensitive}}')).property.sensitive;
  await until('the reference to be sensitive', isSensitive);
  const block = /-----BEGIN.*FILE-----/s.exec(readText(dir, 'db.yml'))[0].replace(/^ +/gm, '');
  expect(execFileSync('age', ['-d', '-i', key], { input: block })).toHaveLength(32);

  const writes = {
    hidden2: `setProperty(path:"${PIN}",value:"hidden2")`,
    hidden3: 'apply(edits:[{putDocument:{storage:"s",file:"db.yml",text:"pin: hidden3 # hidden4\\n"}}])',
    hidden1: `rollback(storage:"s",document:"db",toRevision:${whilePlain})`,
  };
  for (const [value, write] of Object.entries(writes)) {
    await server.query(`mutation{${write}{number}}`);
    expect([await server.value('mollydb://s/app?key=url'), await isSensitive()]).toEqual([value, true]);
    expect(readText(dir, 'db.yml')).not.toMatch(/hidden/);
  }

  expect((await mollydb(['check', `s=${dir}`, '--age-key', key])).code).toBe(0);
  fs.writeFileSync(`${dir}/db.yml`, readText(dir, 'db.yml').replace(/^port.*\n/m, ''));
  await server.refresh('s');
  expect([await server.problems(), await server.value(PIN)]).toMatchObject([[{ code: 'DECRYPTION' }], 'hidden1']);
  expect(await mollydb(['check', `s=${dir}`, '--age-key', key])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/MAC is wrong/),
  });
});

test('a large file of several parts reads and is written in the parser thread as a small one is', async () => {
  const identities = [await generateIdentity()];
  const parser = new Parser(limits, identities);
  onTestFinished(() => parser.close());
  const keys = Array.from({ length: 1200 }, (_, i) => `k${i}: hidden${i}\n`).join('');
  const plain = Buffer.from(`${keys}---\nspring.config.activate.on-profile: prod\nk0: x\n`);
  const bytes = Buffer.from(
    await encryptFile('a.yml', plain, limits, { recipients: [await identityToRecipient(identities[0])] }),
  );
  expect(bytes.length).toBeGreaterThan(128 * 1024);
  const { reading: earlier } = await parser.read('a.yml', bytes);
  const edited = await parser.edit('a.yml', bytes, { profile: undefined, key: 'k1', value: 'hidden' }, { earlier });
  expect(await readOrDecrypt('a.yml', edited.bytes, limits, { identities })).toEqual({ reading: edited.reading });
  expect(edited.reading.parts[0].leaves.filter((leaf, i) => leaf !== earlier.parts[0].leaves[i])).toMatchObject([
    { key: 'k1' },
  ]);
  expect((await parser.replace('a.yml', bytes, plain)).equals(bytes)).toBe(true);
});
