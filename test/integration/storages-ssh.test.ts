import { execFileSync, spawn } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import ssh2 from 'ssh2';
import { describe, expect, onTestFinished, test } from 'vitest';
import { directory, readText } from '../support/files.js';
import { until } from '../support/wait.js';
import { inGitOverSsh, inSftp } from './support/places.js';
import { createKey, keygen, startAgent } from './support/ssh.js';
import { contents, credentials, edit, open, refusal, unreadablePaths } from './support/storage.js';

const FILES = { 'api.yml': 'port: 1\n', 'eu/db.yml': 'host: a\n' };

const knowing = (place, KNOWN_HOSTS) =>
  open({ ...place, environment: { ...place.environment, ...credentials({ KNOWN_HOSTS }) } });
const atHome = (place, files, environment = {}) =>
  open({
    path: place.path.replace('?credentials=test', ''),
    environment: { HOME: directory({ '.ssh/known_hosts': place.sshd.knownHost(), ...files }), ...environment },
  });

describe.each([
  ['git over SSH', inGitOverSsh],
  ['SFTP', inSftp],
])('%s', (_, create) => {
  test('refuses a host key that is unknown, changed or revoked, and says what to do', async () => {
    const place = await create(FILES);
    const { knownHost, gate } = place.sshd;
    const advice = new RegExp(`unknown.*ssh-keyscan -p ${gate.port()} 127.0.0.1.*MOLLYDB_CREDENTIALS_TEST_KNOWN_HOSTS`);
    await refusal(knowing(place, knownHost(undefined, 'other.test')).list(), 'UNAVAILABLE', advice);
    await refusal(knowing(place, knownHost(createKey())).list(), 'UNAVAILABLE', /has changed/);
    await refusal(knowing(place, `${knownHost()}@revoked ${knownHost()}`).list(), 'UNAVAILABLE', /revoked/);
  });

  test('takes a hashed entry', async () => {
    const place = await create(FILES);
    const dir = directory({ hosts: place.sshd.knownHost() });
    keygen('-H', '-f', path.join(dir, 'hosts'));
    expect(readText(dir, 'hosts')).toMatch(/^\|1\|/);
    expect(await contents(knowing(place, readText(dir, 'hosts')))).toEqual(FILES);
  });

  test("needs only one of a host's keys, of any type", async () => {
    const place = await create(FILES, { hostKeyTypes: ['ed25519', 'ecdsa', 'rsa'], clientKeyType: 'rsa' });
    for (const key of Object.values(place.sshd.hostKeys)) {
      expect(await contents(knowing(place, place.sshd.knownHost(key)))).toEqual(FILES);
    }
  });

  test('logs in through an agent', async () => {
    const place = await create(FILES);
    expect(await contents(atHome(place, {}, { SSH_AUTH_SOCK: await startAgent(place.sshd.key) }))).toEqual(FILES);
  });

  test('logs in with a key in ~/.ssh, even if the agent is gone', async () => {
    const place = await create(FILES, { clientKeyType: 'ecdsa' });
    const keys = { '.ssh/id_ed25519': createKey().text, '.ssh/id_ecdsa': place.sshd.key.text };
    expect(await contents(atHome(place, keys, { SSH_AUTH_SOCK: path.join(directory(), 'gone') }))).toEqual(FILES);
  });

  test('never prompts for the passphrase of a key', async () => {
    const place = await create(FILES);
    keygen('-p', '-N', 'a passphrase', '-f', place.sshd.key.file);
    await refusal(open(place).list(), 'UNAVAILABLE', /passphrase needs an agent/);
  });

  test('refuses a user name that could pass for an option', async () => {
    const place = await create(FILES);
    await refusal(open({ ...place, path: place.path.replace('//', '//-oPort%3D1') }).list(), 'BAD_INPUT', /user name/);
    expect(place.gate.connections).toBe(0);
  });
});

describe('the files of an SFTP server', () => {
  test.each([0o000, 0o444])('a folder of mode %i is unreadable, not empty', async (mode) => {
    const place = await inSftp(FILES);
    const storage = open(place);
    fs.chmodSync(path.join(place.dir, 'eu'), mode);
    expect(await unreadablePaths(storage)).toEqual(['eu']);
    fs.chmodSync(path.join(place.dir, 'eu'), 0o755);
    fs.chmodSync(place.dir, mode);
    await refusal(storage.list(), 'UNAVAILABLE', /Permission denied/).finally(() => fs.chmodSync(place.dir, 0o755));
  });

  test('a file that is closed to the account, gone, or a pipe is a fault of its own', async () => {
    const place = await inSftp(FILES);
    execFileSync('mkfifo', [path.join(place.dir, 'pipe.yml')]);
    fs.chmodSync(path.join(place.dir, 'api.yml'), 0);
    const storage = open(place);
    expect(await unreadablePaths(storage)).toEqual(['pipe.yml']);
    await refusal(storage.read('api.yml'), 'FORBIDDEN');
    place.change({ 'eu/db.yml': null });
    await refusal(storage.read('eu/db.yml'), 'NOT_FOUND');
  });

  test.each([-1, 1])(
    "a file is recent at first and then settles, with the server's clock %i days off",
    async (days) => {
      const place = await inSftp(FILES);
      const time = new Date(Date.now() + days * 86_400_000);
      fs.utimesSync(path.join(place.dir, 'api.yml'), time, time);
      const storage = open(place);
      const isRecent = async () => (await storage.list()).files.get('api.yml').recent;
      expect(await isRecent()).toBe(true);
      await until('the file to settle', async () => !(await isRecent()));
      expect(place.gate.connections).toBe(1);
    },
  );

  test('links are followed, and a turned link changes the stamp', async () => {
    const place = await inSftp({
      '.1/a.yml': 'a: 1\n',
      '.2/a.yml': 'a: 2\n',
      now: { linkTo: '.1' },
      self: { linkTo: '.' },
    });
    for (const folder of ['.1', '.2']) fs.utimesSync(path.join(place.dir, folder, 'a.yml'), 1000, 1000);
    const storage = open(place);
    const { stamp } = (await storage.list()).files.get('now/a.yml');
    place.change({ now: { linkTo: '.2' } });
    expect((await storage.list()).files.get('now/a.yml').stamp).not.toBe(stamp);
    expect(await contents(storage)).toEqual({ 'now/a.yml': 'a: 2\n' });
    expect(await unreadablePaths(storage)).toEqual(['self']);
  });

  test('a write renames a new file into place, and keeps the mode and the link', async () => {
    const place = await inSftp({ ...FILES, 'link.yml': { linkTo: 'eu/db.yml' } });
    const target = path.join(place.dir, 'eu/db.yml');
    fs.chmodSync(target, 0o640);
    const { ino } = fs.statSync(target);
    await open(place).write([edit('link.yml', 'host: a\n', 'host: b\n')], {});
    expect(readText(place.dir, 'eu/db.yml')).toBe('host: b\n');
    expect(fs.statSync(target).mode & 0o777).toBe(0o640);
    expect(fs.statSync(target).ino).not.toBe(ino);
    expect(fs.readlinkSync(path.join(place.dir, 'link.yml'))).toBe('eu/db.yml');
    expect(fs.readdirSync(path.dirname(target))).toEqual(['db.yml']);
  });

  test.each([
    ['change in a read-only folder', 'eu', 'host: b\n'],
    ['deletion in a read-only folder', 'eu', null],
    ['change to a read-only file', 'eu/db.yml', 'host: b\n'],
  ])('a %s is READ_ONLY, and the rest of the write is undone', async (_, locked, after) => {
    const place = await inSftp(FILES);
    const storage = open(place);
    fs.chmodSync(path.join(place.dir, locked), 0o555);
    const writes = [
      edit('api.yml', 'port: 1\n', 'port: 2\n'),
      edit('new/a.yml', null, ''),
      edit('eu/db.yml', 'host: a\n', after),
    ];
    await refusal(storage.write(writes, {}), 'READ_ONLY').finally(() =>
      fs.chmodSync(path.join(place.dir, locked), 0o755),
    );
    expect(await contents(storage)).toEqual(FILES);
    expect(fs.readdirSync(place.dir, { recursive: true }).sort()).toEqual(['api.yml', 'eu', 'eu/db.yml']);
  });
});

test('an SFTP server without extensions takes new files, and says why it replaces none', async () => {
  const storage = open(await inSftp(FILES, { sftpFlags: '-P posix-rename,fsync' }));
  await storage.write([edit('new.yml', null, 'a: 1\n')], {});
  await refusal(storage.write([edit('api.yml', 'port: 1\n', 'port: 2\n')], {}), 'READ_ONLY', /posix-rename/);
  expect(await contents(storage)).toEqual({ ...FILES, 'new.yml': 'a: 1\n' });
});

test.each([
  ['rsa', { modulusLength: 2048 }],
  ['ec', { namedCurve: 'P-256' }],
  ['ed25519', {}],
])('SFTP logs in with a PKCS#8 key of the type %s', async (type, options) => {
  const place = await inSftp(FILES);
  const { privateKey, publicKey } = generateKeyPairSync(type, options);
  const dir = directory({ key: publicKey.export({ format: 'pem', type: 'spki' }) });
  const blob = () =>
    Buffer.concat([
      Buffer.from('\0\0\0\x0bssh-ed25519\0\0\0 '),
      Buffer.from(publicKey.export({ format: 'jwk' }).x, 'base64url'),
    ]);
  // ssh-keygen converts no Ed25519 key.
  const line =
    type === 'ed25519' ? `ssh-ed25519 ${blob().toString('base64')}` : keygen('-i', '-m', 'PKCS8', '-f', `${dir}/key`);
  fs.writeFileSync(path.join(path.dirname(place.sshd.hostKeys.ed25519.file), 'authorized_keys'), line);
  const KEY = privateKey.export({ format: 'pem', type: 'pkcs8' });
  expect(await contents(open({ ...place, environment: { ...place.environment, ...credentials({ KEY }) } }))).toEqual(
    FILES,
  );
});

// sshd checks passwords only against the system's accounts, so ssh2 stands in front of OpenSSH's sftp-server here.
test.each(['password', 'keyboard-interactive'])(
  'SFTP logs in by %s, at a known host only, to a path from home',
  async (method) => {
    const [hostKey, home, offered] = [createKey(), directory({ 'config/api.yml': 'port: 1\n' }), []];
    const server = new ssh2.Server({ hostKeys: [hostKey.text] }, (client) => {
      client.on('error', () => {});
      client.on('authentication', (attempt) => {
        const judge = ([password]) =>
          offered.push(password) && password === 's3cret' ? attempt.accept() : attempt.reject();
        if (attempt.method !== method) attempt.reject([method]);
        else if (method === 'password') judge([attempt.password]);
        else attempt.prompt([{ prompt: 'Password: ', echo: false }], judge);
      });
      client.on('session', (accept) =>
        accept().on('subsystem', (start) => {
          const { stdin, stdout } = spawn('/usr/lib/openssh/sftp-server', { cwd: home });
          stdout.pipe(start()).pipe(stdin);
        }),
      );
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const { port } = server.address();
    const url = `sftp://app:s3cret@127.0.0.1:${port}/~/config`;
    await refusal(open({ path: url }).list(), 'UNAVAILABLE', /host key is unknown/);
    expect(offered).toEqual([]);
    const HOME = directory({ '.ssh/known_hosts': `[127.0.0.1]:${port} ${hostKey.public}` });
    expect(await contents(open({ path: url, environment: { HOME } }))).toEqual({ 'api.yml': 'port: 1\n' });
  },
);
