// Starts the contestants on one core. This process, and the load that it starts, run on the other.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const [SERVER_CORE, LOAD_CORE] = ['0', '1'];
const children = new Set();

export const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'mollydb-bench-')));
export const newDirectory = () => fs.mkdtempSync(path.join(scratch, 'd'));
export const peerScript = (name) => path.join(import.meta.dirname, 'peers', name);

process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export function prepareMachine() {
  for (const [program, debian] of [
    ['etcd', 'etcd-server'],
    ['wrk', 'wrk'],
    ['taskset', 'util-linux'],
  ]) {
    if (spawnSync(program, ['--version']).error)
      throw new Error(`The benchmark needs ${program}. Run: apt-get install ${debian}`);
  }
  execFileSync('taskset', ['--all-tasks', '--cpu-list', '--pid', LOAD_CORE, `${process.pid}`]);
}

export async function until(what, holds, ms = 300_000) {
  for (const deadline = Date.now() + ms; Date.now() < deadline; await sleep(5)) {
    const answer = await holds();
    if (answer) return answer;
  }
  throw new Error(`timed out waiting for ${what}`);
}

export async function freePort() {
  const probe = net.createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** Its output goes to a file, so that reading it costs the load's core nothing. */
export function startPinned(command, args, core = SERVER_CORE) {
  const log = path.join(newDirectory(), 'log');
  const descriptor = fs.openSync(log, 'w');
  const child = spawn('taskset', ['--cpu-list', core, command, ...args], { stdio: ['ignore', descriptor, descriptor] });
  fs.closeSync(descriptor);
  children.add(child);
  const exited = once(child, 'exit').then(() => children.delete(child));
  return {
    child,
    /** The first group of the last match in its output, once there are `count` matches. */
    printed: (pattern, count = 1) =>
      until(`${command} to print ${pattern}`, () => {
        const isOver = !children.has(child);
        const output = fs.readFileSync(log, 'utf8');
        const found = [...output.matchAll(new RegExp(pattern, 'g'))][count - 1]?.[1];
        if (!found && isOver) throw new Error(`${command} exited: ${output.slice(-1000)}`);
        return found;
      }),
    stop: () => child.kill() && exited,
  };
}

export const startBeside = (command, args) => startPinned(command, args, LOAD_CORE);
