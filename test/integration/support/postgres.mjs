import { execFile, execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';

const VERSIONS = '/usr/lib/postgresql';

function findPrograms() {
  const found = (fs.existsSync(VERSIONS) ? fs.readdirSync(VERSIONS) : [])
    .sort((a, b) => Number(b) - Number(a))
    .map((version) => path.join(VERSIONS, version, 'bin'))
    .find((bin) => fs.existsSync(path.join(bin, 'initdb')));
  if (!found) throw new Error('These tests need a PostgreSQL server. Run: apt-get install postgresql');
  return found;
}

/** Options for `spawn` that give up root, as which PostgreSQL refuses to run. */
export function unprivileged() {
  if (process.getuid() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

const unusedPort = () =>
  new Promise((resolve) => {
    const probe = net.createServer().listen(0, '127.0.0.1', () => {
      const { port } = probe.address();
      probe.close(() => resolve(port));
    });
  });

/** Runs statements on a connection of their own, and answers the rows. */
export async function query(url, text, values = undefined) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/**
 * A PostgreSQL server of its own on loopback, which asks for the password in `url`. `stop` takes a mode of pg_ctl:
 * `fast`, or `immediate` for a crash. Given `tls: { key, cert }` as PEM, it also speaks TLS.
 */
export async function startPostgres({ tls = undefined } = {}) {
  const bin = findPrograms();
  const owner = unprivileged();
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'mollydb-postgres-'));
  const data = path.join(home, 'data');
  const log = path.join(home, 'log');
  const password = randomBytes(12).toString('hex');
  const options = { ...owner, cwd: home, env: { PATH: process.env.PATH, LC_ALL: 'C' } };
  const run = (program, ...args) => promisify(execFile)(path.join(bin, program), ['-D', data, ...args], options);
  const urlOf = (database) => `postgres://postgres:${password}@127.0.0.1:${port}/${database}`;
  let running = false;
  let databases = 0;

  function give(name, text) {
    const file = path.join(home, name);
    fs.writeFileSync(file, text, { mode: 0o600 });
    if (owner.uid) fs.chownSync(file, owner.uid, owner.gid);
    return file;
  }

  async function start() {
    if (running) return;
    await run('pg_ctl', '-w', '-l', log, 'start').catch((error) => {
      throw new Error(`PostgreSQL did not start:\n${fs.readFileSync(log, 'utf8')}`, { cause: error });
    });
    running = true;
  }

  async function stop(mode = 'fast') {
    if (!running) return;
    await run('pg_ctl', '-w', '-m', mode, 'stop');
    running = false;
  }

  function remove() {
    process.off('exit', remove);
    if (running) execFileSync(path.join(bin, 'pg_ctl'), ['-D', data, '-w', '-m', 'immediate', 'stop'], options);
    running = false;
    fs.rmSync(home, { recursive: true, force: true });
  }

  process.on('exit', remove);
  if (owner.uid) fs.chownSync(home, owner.uid, owner.gid);
  const login = ['-U', 'postgres', '-A', 'scram-sha-256', `--pwfile=${give('password', password)}`];
  await run('initdb', ...login, '-E', 'UTF8', '--no-sync');
  // Chosen last, so that no other test has long in which to take it.
  const port = await unusedPort();
  const settings = [`port = ${port}`, "listen_addresses = '127.0.0.1'", "unix_socket_directories = ''"];
  if (tls) {
    settings.push(
      'ssl = on',
      `ssl_key_file = '${give('key', tls.key)}'`,
      `ssl_cert_file = '${give('cert', tls.cert)}'`,
    );
  }
  fs.appendFileSync(path.join(data, 'postgresql.conf'), `${settings.join('\n')}\n`);
  await start();

  return {
    url: urlOf('postgres'),
    port,
    start,
    stop,
    async restart() {
      await stop();
      await start();
    },
    async createDatabase() {
      const name = `test_${++databases}`;
      await query(urlOf('postgres'), `CREATE DATABASE ${name}`);
      return urlOf(name);
    },
    close: async () => remove(),
  };
}
