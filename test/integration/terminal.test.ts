import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { directory } from '../support/files.js';
import { background } from '../support/process.js';
import { BIN } from '../support/server.js';
import { sharedServer } from '../support/shared-server.js';
import { ADMIN, IN_TERMINAL } from './support/command-line.js';

const server = sharedServer({ token: ADMIN });

/** What a program prints to a terminal, with `mollydb` on its path. */
async function inTerminal(argv, { prompt = '', keys = '', env = {}, cwd = directory() } = {}) {
  const bin = directory({ mollydb: `#!/bin/sh\nexec '${process.execPath}' '${BIN}' "$@"\n` });
  fs.chmodSync(path.join(bin, 'mollydb'), 0o755);
  const { exited, printed } = background('python3', ['-c', IN_TERMINAL, prompt, keys, ...argv], {
    cwd,
    env: {
      PATH: `${bin}:${process.env.PATH}`,
      TERM: 'xterm',
      NO_COLOR: '',
      HOME: bin,
      MOLLYDB_URL: server.url,
      MOLLYDB_TOKEN: ADMIN,
      ...env,
    },
  });
  await exited;
  return printed.stdout + printed.stderr;
}

test('a terminal gets colour unless NO_COLOR is set, and never a control character of a value', async () => {
  const { name } = await server.storage({ 'a.yml': 'k: "x\\e[2Jy\\u009b"\n' });
  const [coloured, ...plain] = await Promise.all([
    inTerminal(['mollydb', 'ls', `${name}/a`]),
    ...[['ls'], ['get'], ['export', '--format', 'env'], ['get', '--json']].map((words) =>
      inTerminal(['mollydb', ...words, `${name}/a`], { env: { NO_COLOR: '1' } }),
    ),
  ]);
  expect(coloured).toContain('\u001b[1mKEY');
  for (const text of plain) expect([text.includes('2Jy'), /(?![\r\n])\p{Cc}/u.test(text)], text).toEqual([true, false]);
});

test('set --stdin does not echo what is typed, and a long wait shows its progress', async () => {
  const storage = await server.storage({ 'a.yml': 'k: !sensitive x\n' });
  const [typed, waited] = await Promise.all([
    inTerminal(['mollydb', 'set', `${storage.name}/a`, 'k', '--stdin'], { prompt: 'Value: ', keys: 'hunter2\r' }),
    inTerminal(['mollydb', 'status', '--wait', '60'], { prompt: 'Waiting…', keys: '\u0003' }),
  ]);
  expect([typed.includes('hunter2'), storage.read('a.yml')]).toEqual([false, 'k: !sensitive hunter2\n']);
  expect(waited).toContain('Waiting…');
});

test.each([
  ['bash', ['env', 'PS1=ready ', 'bash', '--norc', '-i'], ''],
  ['zsh', ['env', 'PS1=ready ', 'zsh', '-f', '-i'], 'autoload -U compinit; compinit -u -D; '],
])('%s completes commands, flags, names and files', async (shell, argv, setUp) => {
  const { name } = await server.storage({
    'my $(app).yml': 'database: {port: 1}\n',
    'web.yml': 'k: 1\n',
    'web-prod.yml': 'k: 2\n',
  });
  // Each line is completed, and then gets a command before it that prints its words.
  const lines = [`expo\t--for\tto\t--profile pr\t`, `get ${name[0]}\tmy\tdata\t`, 'check note\t'].map(
    (line) => `mollydb ${line}\u0001printf '<%s>' \r`,
  );
  const keys = `${setUp}source <(mollydb completion ${shell})\r${lines.join('')}exit\r`;
  const text = await inTerminal(argv, {
    prompt: 'ready',
    keys,
    env: { COLUMNS: '500', EDITOR: '', VISUAL: '' },
    cwd: directory({ 'notes.yml': '' }),
  });
  expect(text.match(/<mollydb>.*>/g)).toEqual([
    '<mollydb><export><--format><toml><--profile><prod>',
    `<mollydb><get><${name}/my $(app)><database.port>`,
    '<mollydb><check><notes.yml>',
  ]);
});
