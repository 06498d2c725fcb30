import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll } from 'vitest';
import { freePort, until } from '../../../support/wait.js';
import { gateTo } from '../gate.js';
import { need } from '../programs.js';
import { loginBy } from './web.js';

const PASSWORD = 'made-up-etcd-password';
export const base64 = (text) => Buffer.from(text).toString('base64');

let shared = null;
afterAll(async () => (await shared)?.close());

/** A real etcd on loopback, with logins on. */
async function startEtcd() {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'mollydb-etcd-'));
  const port = await freePort();
  const [client, peer] = [`http://127.0.0.1:${port}`, `http://127.0.0.1:${await freePort()}`];
  const flags = {
    'data-dir': dir,
    'listen-client-urls': client,
    'advertise-client-urls': client,
    'listen-peer-urls': peer,
    'initial-advertise-peer-urls': peer,
    'initial-cluster': `default=${peer}`,
    'bcrypt-cost': 4,
    'max-txn-ops': 2000,
  };
  const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  const child = spawn(need('etcd', 'etcd-server'), args, { env: {}, stdio: 'ignore' });
  const exited = once(child, 'exit');
  let headers = {};
  async function call(route, body = {}) {
    const reply = await fetch(`${client}/v3/${route}`, { method: 'POST', headers, body: JSON.stringify(body) });
    if (!reply.ok) throw new Error(await reply.text());
    return reply.json();
  }
  async function enableLogins() {
    await call('auth/enable');
    headers = { authorization: (await call('auth/authenticate', { name: 'root', password: PASSWORD })).token };
  }
  await until('etcd to start', () => call('kv/range', { key: 'AA==' }).catch(() => false));
  await call('auth/user/add', { name: 'root', password: PASSWORD });
  await call('auth/role/add', { name: 'root' });
  await call('auth/user/grant', { user: 'root', role: 'root' });
  await enableLogins();
  return {
    port,
    call,
    async lapseTokens() {
      await call('auth/disable');
      headers = {};
      await enableLogins();
    },
    async close() {
      child.kill('SIGKILL');
      await exited;
      fs.rmSync(dir, { recursive: true, force: true });
    },
  };
}

export async function inEtcd(files, slash = '/') {
  shared ??= startEtcd();
  const etcd = await shared;
  const name = randomUUID();
  const prefix = `${slash}${name}/`;
  const change = (changes, under = prefix) =>
    etcd.call('kv/txn', {
      success: Object.entries(changes).map(([key, value]) =>
        value === null
          ? { request_delete_range: { key: base64(under + key) } }
          : { request_put: { key: base64(under + key), value: base64(value) } },
      ),
    });
  await change(files);
  const gate = await gateTo(etcd.port);
  const ORIGIN = `etcd+http://127.0.0.1:${gate.port()}`;
  return {
    ...loginBy({ ORIGIN, USER: 'root', PASSWORD }, 'PASSWORD'),
    path: `${ORIGIN}/${name}?credentials=test`,
    stop: gate.stop,
    start: gate.start,
    gate,
    etcd,
    prefix,
    change,
  };
}
