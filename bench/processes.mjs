// Starts the contestants on one core. This process, and the load that it starts, run on the other.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const [SERVER_CORE, LOAD_CORE] = ['0', '1'];
/** Each running child, and the promise of its exit. */
const children = new Map();

export const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'mollydb-bench-')));
export const newDirectory = () => fs.mkdtempSync(path.join(scratch, 'd'));
export function fileOf(content) {
  const file = path.join(newDirectory(), 'file');
  fs.writeFileSync(file, content);
  return file;
}
export const peerScript = (name) => path.join(import.meta.dirname, 'peers', name);

process.on('exit', () => {
  for (const child of children.keys()) child.kill('SIGKILL');
  fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export function prepareMachine() {
  for (const [program, debian] of [
    ['etcd', 'etcd-server'],
    ['wrk', 'wrk'],
    ['h2load', 'nghttp2-client'],
    ['git', 'git'],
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
  const exited = once(child, 'exit').finally(() => children.delete(child));
  children.set(child, exited);
  const proc = (name) => fs.readFileSync(`/proc/${child.pid}/${name}`, 'utf8');
  return {
    child,
    /** Waits for its end. */
    result: async () => ({ code: (await exited)[0], output: fs.readFileSync(log, 'utf8') }),
    /** The CPU time of all its threads so far. */
    cpuMs: () =>
      fs
        .readdirSync(`/proc/${child.pid}/task`)
        .reduce((sum, task) => sum + Number.parseInt(proc(`task/${task}/schedstat`), 10) / 1e6, 0),
    /** The most memory that it has had resident. */
    peakMegabytes: () => (Number(/VmHWM:\s*(\d+)/.exec(proc('status'))[1]) * 1024) / 1e6,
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

export const stopAll = () => Promise.all([...children].map(([child, exited]) => child.kill() && exited));

export const startBeside = (command, args) => startPinned(command, args, LOAD_CORE);
