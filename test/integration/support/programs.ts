import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { directory } from '../../support/files.js';

/** The path of a program that the tests can't do without. */
export function need(program, debianPackage) {
  const found = [...process.env.PATH.split(':'), '/usr/sbin'].map((bin) => path.join(bin, program)).find(fs.existsSync);
  if (!found) throw new Error(`These tests need ${program}. Run: apt-get install ${debianPackage}`);
  return found;
}

/** A self-signed certificate for one host name, as PEM. */
export function certificate(host) {
  const cwd = directory();
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -days 2 -subj /CN=${host}`;
  const args = [...request.split(' '), '-addext', `subjectAltName=DNS:${host}`];
  const cert = execFileSync(need('openssl', 'openssl'), args, { cwd, encoding: 'utf8', stdio: 'pipe' });
  return { cert, key: fs.readFileSync(path.join(cwd, 'key'), 'utf8') };
}

function readProc(file) {
  try {
    return fs.readFileSync(`/proc/${file}`, 'utf8');
  } catch {
    return '';
  }
}

/** Empty once the process has ended. */
export const commandLine = (pid) => readProc(`${pid}/cmdline`).replaceAll('\0', ' ');

/** The ids of the processes that one has started, and that those have. */
export function descendants(pid = process.pid) {
  const children = readProc(`${pid}/task/${pid}/children`).split(' ').filter(Boolean).map(Number);
  return children.flatMap((child) => [child, ...descendants(child)]);
}
