import { spawn } from 'node:child_process';
import { once } from 'node:events';

/** Runs a shell command, and answers why it failed, if it did. All that it started is ended when `signal` is aborted. */
export async function runCheck(line: string, percent: number, signal: AbortSignal): Promise<string | undefined> {
  const hasGroups = process.platform !== 'win32';
  const child = spawn(line, {
    shell: true,
    stdio: ['ignore', 'inherit', 'inherit'],
    detached: hasGroups,
    env: { ...process.env, MOLLYDB_PERCENT: String(percent) },
  });
  const end = (): void => {
    if (child.pid !== undefined && child.exitCode === null) process.kill(hasGroups ? -child.pid : child.pid, 'SIGKILL');
  };
  signal.addEventListener('abort', end);
  const [code, ending] = await once(child, 'exit').finally(() => signal.removeEventListener('abort', end));
  if (code === 0) return undefined;
  return signal.aborted ? 'The check did not end in time.' : `The check failed, with ${ending ?? `exit code ${code}`}.`;
}
