import { execFileSync } from 'node:child_process';
import fs from 'node:fs';

export interface ProcessEntry {
  readonly pid: number;
  readonly parent: number;
  /** Rises with time. Beside the id, it tells a process from a later one that has been given that id. */
  readonly started: number;
  /** Whether its terminal's Ctrl-C reaches it. */
  readonly isForeground: boolean;
}

/** Empty for a process that has just gone, or is another user's. */
function readProcFile(pid: number | string, name: string): string {
  try {
    return fs.readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return '';
  }
}

export function processesFromProc(): ProcessEntry[] {
  return fs.readdirSync('/proc').flatMap((name) => {
    const stat = /^\d+$/.test(name) ? readProcFile(name, 'stat') : '';
    // The command's name, in brackets, may hold anything.
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const [state, parent, group, , , foreground] = fields;
    const [threads, , started] = fields.slice(17);
    // A zombie's other threads may still hold its ports.
    if (!stat || state === 'X' || (state === 'Z' && Number(threads) <= 1)) return [];
    return { pid: Number(name), parent: Number(parent), started: Number(started), isForeground: group === foreground };
  });
}

export function processesFromPs(): ProcessEntry[] {
  const columns = ['pid', 'ppid', 'stat', 'lstart'].flatMap((column) => ['-o', `${column}=`]);
  const env = { PATH: '/bin:/usr/bin', LC_ALL: 'C', TZ: 'UTC' };
  const lines = execFileSync('ps', ['-A', ...columns], { encoding: 'utf8', env, maxBuffer: 2 ** 26 }).split('\n');
  return lines.flatMap((line) => {
    const [pid, parent, state = 'Z', ...date] = line.trim().split(/\s+/);
    if (state.startsWith('Z')) return [];
    const started = Date.parse(`${date.join(' ')} UTC`);
    return { pid: Number(pid), parent: Number(parent), started, isForeground: state.includes('+') };
  });
}

/** Those that are alive. Empty where the system won't say. */
export function listProcesses(): ProcessEntry[] {
  try {
    if (process.platform === 'win32') return [];
    return process.platform === 'linux' ? processesFromProc() : processesFromPs();
  } catch {
    return [];
  }
}

/** Whether a process was started with this `NAME=value`. Only Linux says. */
export function hasVariable(pid: number, assignment: string): boolean {
  return readProcFile(pid, 'environ').split('\0').includes(assignment);
}
