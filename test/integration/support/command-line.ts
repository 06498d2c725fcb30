import { expect } from 'vitest';
import { background } from '../../support/process.js';
import { BIN } from '../../support/server.js';

export const ADMIN = 'command-line-admin-token';

/** The command line against a server that may not have started yet. */
export function commandLine(server) {
  const start = (args, { token = ADMIN, env = {} } = {}) =>
    background(process.execPath, [BIN, ...args], { env: { MOLLYDB_URL: server.url, MOLLYDB_TOKEN: token, ...env } });
  async function run(args, { input = '', ...options } = {}) {
    const { child, exited, printed } = start(args, options);
    child.stdin.on('error', () => {}).end(input);
    return { code: await exited, ...printed };
  }
  /** What a command prints that must succeed with no warning. */
  async function output(...args) {
    const { code, stdout, stderr } = await run(args);
    expect([code, stderr], args.join(' ')).toEqual([0, '']);
    return stdout;
  }
  return { start, run, output };
}

/**
 * Runs a program in a pseudo-terminal, and prints all that it does. It types the first line of `keys` once `prompt` is
 * shown, and each other line once that starts a new line. It gives up after a minute of silence.
 */
export const IN_TERMINAL = `
import os, pty, select, sys
prompt, lines = sys.argv[1].encode(), sys.argv[2].encode().splitlines(True)
pid, fd = pty.fork()
if pid == 0: os.execvp(sys.argv[3], sys.argv[3:])
seen = b'\\n'
while select.select([fd], [], [], 60)[0]:
    try: chunk = os.read(fd, 4096)
    except OSError: break
    if not chunk: break
    sys.stdout.buffer.write(chunk)
    seen += chunk
    if lines and prompt in seen.partition(b'\\n')[2]:
        os.write(fd, lines.pop(0))
        seen = b''
`;
