import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { afterAll } from 'vitest';
import { directory } from '../../support/files.js';
import { startForge } from './forge.js';
import { gateTo } from './gate.js';
import { query, startPostgres } from './postgres.js';
import { changeFiles, createRepository, handOver } from './repository.js';
import { createKey, startSshd } from './ssh.js';
import { credentials } from './storage.js';

// Each function makes a real place that holds `files`, for the length of a test. A place has:
//   path, environment, roots   what opens it
//   missing                    a path to the same server, at which nothing is
//   change(files), bytes(file) its files, behind the storage's back
//   stop(), start()            an outage
// and one that is reached over the network also has its `gate`, its `secrets` and a `wrongLogin`.

let postgres = null;
afterAll(async () => (await postgres)?.close());

const newPassword = () => `p@ss/${randomBytes(9).toString('hex')}`;
const outageOf = (gate) => ({ gate, stop: gate.stop, start: gate.start });
const outageByMoving = (dir) => ({
  stop: async () => fs.renameSync(dir, `${dir}.away`),
  start: async () => fs.renameSync(`${dir}.away`, dir),
});

function filesOnDisk(files, owner = {}) {
  const home = directory();
  const dir = path.join(home, 'config');
  fs.mkdirSync(dir);
  const change = (changes) => {
    changeFiles(dir, changes);
    handOver(home, owner);
  };
  change(files);
  const bytes = (file) => (fs.existsSync(path.join(dir, file)) ? fs.readFileSync(path.join(dir, file)) : null);
  return { home, dir, change, bytes };
}

function filesInGit(repository, url) {
  return { repository, path: url, missing: `${url}#:nowhere`, change: repository.commit, bytes: repository.bytes };
}

function loginBySsh(sshd, scheme) {
  const login = { ORIGIN: `${scheme}://${sshd.authority}`, KNOWN_HOSTS: sshd.knownHost() };
  return {
    ...outageOf(sshd.gate),
    sshd,
    environment: credentials({ ...login, KEY_FILE: sshd.key.file }),
    wrongLogin: credentials({ ...login, KEY: createKey().text }),
    secrets: sshd.key.text.split('\n').slice(2, -3),
  };
}

function loginByPassword(ORIGIN, USER, password) {
  const PASSWORD_FILE = path.join(directory({ password: `${password}\n` }), 'password');
  return {
    password,
    environment: credentials({ ORIGIN, USER, PASSWORD_FILE }),
    wrongLogin: credentials({ ORIGIN, USER, PASSWORD: `${password}x` }),
    secrets: [password, encodeURIComponent(password), btoa(`${USER}:${password}`)],
  };
}

export async function inDirectory(files) {
  const disk = filesOnDisk(files);
  return { ...disk, ...outageByMoving(disk.dir), path: disk.dir, missing: `${disk.dir}/nowhere`, roots: [disk.home] };
}

export async function inGitOverFile(files, options = {}) {
  const repository = createRepository(files, options);
  const { bare, home } = repository;
  return { ...filesInGit(repository, `git+file://${bare}`), ...outageByMoving(bare), roots: [home] };
}

export async function inGitOverHttp(files) {
  const repository = createRepository(files);
  const password = newPassword();
  const forge = await startForge(repository.home, `reader:${password}`);
  const origin = `git+http://127.0.0.1:${forge.gate.port()}`;
  return {
    ...filesInGit(repository, `${origin}/config.git?credentials=test`),
    ...outageOf(forge.gate),
    ...loginByPassword(origin, 'reader', password),
    forge,
  };
}

export async function inGitOverSsh(files, options = {}) {
  const sshd = await startSshd(options);
  const repository = createRepository(files, { owner: sshd.owner });
  const url = `git+ssh://${sshd.user}@${sshd.authority}${repository.bare}?credentials=test`;
  return { ...filesInGit(repository, url), ...loginBySsh(sshd, 'git+ssh') };
}

export async function inSftp(files, options = {}) {
  const sshd = await startSshd(options);
  const disk = filesOnDisk(files, sshd.owner);
  const urlOf = (dir) => `sftp://${sshd.user}@${sshd.authority}${dir}?credentials=test`;
  return { ...disk, ...loginBySsh(sshd, 'sftp'), path: urlOf(disk.dir), missing: urlOf(`${disk.dir}/nowhere`) };
}

export async function inTable(files) {
  postgres ??= startPostgres();
  const server = await postgres;
  await server.start();
  const admin = await server.createDatabase();
  const { pathname, password } = new URL(admin);
  const sql = (text, values) => query(admin, text, values);
  const change = (changes) =>
    sql(
      `WITH given AS (SELECT * FROM unnest($1::text[], $2::text[]) AS given (name, content)),
         gone AS (DELETE FROM files WHERE name IN (SELECT name FROM given WHERE content IS NULL))
       INSERT INTO files SELECT * FROM given WHERE content IS NOT NULL
       ON CONFLICT (name) DO UPDATE SET content = excluded.content`,
      [Object.keys(changes), Object.values(changes)],
    );
  await sql('CREATE TABLE files (name text PRIMARY KEY, content text NOT NULL)');
  await change(files);
  const gate = await gateTo(server.port);
  const origin = `postgres://127.0.0.1:${gate.port()}`;
  const urlOf = (table) => `${origin}${pathname}?table=${table}&credentials=test`;
  return {
    ...loginByPassword(origin, 'postgres', password),
    path: urlOf('files'),
    missing: urlOf('nowhere'),
    admin,
    urlOf,
    sql,
    change,
    gate,
    async bytes(file) {
      const [row] = await sql('SELECT content FROM files WHERE name = $1', [file]);
      return row ? Buffer.from(row.content) : null;
    },
    stop: () => server.stop('immediate'),
    start: () => server.start().then(gate.start),
  };
}

export const NETWORK_KINDS = [
  ['git over HTTP', inGitOverHttp],
  ['git over SSH', inGitOverSsh],
  ['SFTP', inSftp],
  ['a table', inTable],
];
export const ALL_KINDS = [['a directory', inDirectory], ['git over files', inGitOverFile], ...NETWORK_KINDS];
