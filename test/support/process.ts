import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { cleanEnvironment } from './server.js';
import { until } from './wait.js';

/** A program that runs in a process group of its own, which is killed when the test ends. */
export function background(command, args, { env = {}, cwd = undefined } = {}) {
  const child = spawn(command, args, { env: cleanEnvironment(env), cwd, detached: true });
  const printed = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].on('data', (chunk) => {
      printed[stream] += chunk;
    });
  }
  onTestFinished(() => {
    try {
      process.kill(-child.pid, 'SIGKILL');
    } catch {}
  });
  return {
    child,
    printed,
    exited: once(child, 'close').then(([code]) => code),
    lines: () => printed.stdout.split('\n').slice(0, -1),
    prints: (text, ms = undefined) =>
      until(`the output ${text}`, () => (printed.stdout + printed.stderr).includes(text), ms),
  };
}
