import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Duplex } from 'node:stream';
import { onTestFinished } from 'vitest';
import { directory } from '../../support/files.js';
import { until } from '../../support/wait.js';
import { openGate } from './gate.js';
import { unprivileged } from './postgres.js';
import { need } from './programs.js';
import { handOver } from './repository.js';

export const keygen = (...args) =>
  execFileSync(need('ssh-keygen', 'openssh-client'), ['-q', ...args], { stdio: 'pipe' });

export function createKey(type = 'ed25519', dir = directory()) {
  const file = path.join(dir, `id_${type}`);
  keygen('-t', type, ...(type === 'rsa' ? ['-b', '2048'] : []), '-N', '', '-C', '', '-f', file);
  return { file, text: fs.readFileSync(file, 'utf8'), public: fs.readFileSync(`${file}.pub`, 'utf8').trim() };
}

/** OpenSSH on loopback, one `sshd -i` a connection. It never runs as root, so that file modes count. */
export async function startSshd({ hostKeyTypes = ['ed25519'], clientKeyType = 'ed25519', sftpFlags = '' } = {}) {
  const program = need('sshd', 'openssh-server');
  const home = directory();
  const owner = unprivileged();
  const key = createKey(clientKeyType);
  const hostKeys = Object.fromEntries(hostKeyTypes.map((type) => [type, createKey(type, home)]));
  fs.writeFileSync(path.join(home, 'authorized_keys'), `${key.public}\n`);
  const settings = [
    ...Object.values(hostKeys).map(({ file }) => `HostKey ${file}`),
    `AuthorizedKeysFile ${home}/authorized_keys`,
    'AuthenticationMethods publickey',
    'StrictModes no',
    'PermitUserRC no',
    'DisableForwarding yes',
    `Subsystem sftp internal-sftp ${sftpFlags}`,
  ];
  fs.writeFileSync(path.join(home, 'config'), settings.join('\n'));
  handOver(home, owner);
  const gate = await openGate(() => {
    const sshd = spawn(program, ['-i', '-f', `${home}/config`, '-E', '/dev/null'], { ...owner, cwd: '/', env: {} });
    return Duplex.from({ readable: sshd.stdout, writable: sshd.stdin });
  });
  const user = owner.uid ? 'postgres' : os.userInfo().username;
  const knownHost = (hostKey = hostKeys[hostKeyTypes[0]], host = '127.0.0.1') =>
    `[${host}]:${gate.port()} ${hostKey.public}\n`;
  return { gate, user, owner, key, hostKeys, knownHost, authority: `127.0.0.1:${gate.port()}` };
}

/** The socket of a new agent that holds one key. */
export async function startAgent(key) {
  const socket = path.join(directory(), 'agent');
  const agent = spawn(need('ssh-agent', 'openssh-client'), ['-D', '-a', socket], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  onTestFinished(() => void agent.kill());
  await until('the agent to listen', () => agent.stdout.read());
  execFileSync('ssh-add', [key.file], { env: { PATH: process.env.PATH, SSH_AUTH_SOCK: socket }, stdio: 'pipe' });
  return socket;
}
