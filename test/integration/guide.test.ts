import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { directory, readText, writeFiles } from '../support/files.js';
import { EDITED_SAMPLES, fencesOf, PROJECT, serveSamples } from '../support/pages.js';
import { background } from '../support/process.js';
import { BIN, mollydb } from '../support/server.js';
import { freePort, until } from '../support/wait.js';

const PATIENCE_MS = 60_000;
/** A reader is slower than a server's start or a file's watcher, so a block that only looks may be tried again. */
const ONLY_LOOKS = /^mollydb (?:export|problems)\b.*\n$/;

const linesOf = (text) =>
  text
    .replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, 'TIME')
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);

/** One bash in an empty folder, with `mollydb` on its path. */
function terminal(port) {
  const home = directory({
    'bin/mollydb': `#!/bin/sh\nexec '${process.execPath}' '${BIN}' "$@"\n`,
    '.gitconfig': '[user]\nname = test\nemail = test@example.com\n',
  });
  fs.chmodSync(path.join(home, 'bin/mollydb'), 0o755);
  const cwd = path.join(home, 'empty');
  fs.mkdirSync(cwd);
  const PATH = `${home}/bin:${process.env.PATH}`;
  const env = { HOME: home, PATH, MOLLYDB_PORT: `${port}`, MOLLYDB_URL: `http://127.0.0.1:${port}` };
  const shell = background('bash', [], { cwd, env });
  shell.child.stdin.write("exec 2>&1; set -o pipefail; trap 'echo @failed' ERR\n");
  return {
    shell,
    /** Runs a block to its end, and gives a function for all that has been printed since it began. */
    async paste(block) {
      const start = shell.printed.stdout.length;
      const since = () => shell.printed.stdout.slice(start);
      shell.child.stdin.write(`{\n${block}} < /dev/null\necho @done\n`);
      await until(`the end of ${block}`, () => since().includes('@done'), PATIENCE_MS);
      return since;
    },
  };
}

test('every command of the guide does what the guide says, from an empty folder', async () => {
  const [port, hookPort] = [await freePort(), await freePort()];
  const { shell, paste } = terminal(port);
  const fences = fencesOf('docs/guide.md');
  expect([...new Set(fences.map(({ language }) => language))]).toEqual(['sh', 'text']);

  for (const [i, { language, text }] of fences.entries()) {
    if (language !== 'sh') continue;
    const block = text.replace(/\b3000\b/g, `${hookPort}`);
    const promised = fences[i + 1]?.language === 'text' ? linesOf(fences[i + 1].text) : [];
    let printed = await paste(block);
    const outcome = () => ({
      failed: printed().includes('@failed'),
      missing: promised.filter((line) => !linesOf(printed()).some((one) => one.startsWith(line))),
    });
    const wanted = { failed: block.includes('# fails'), missing: [] };
    const isAsPromised = async () => {
      if (outcome().missing.length === 0) return true;
      if (ONLY_LOOKS.test(block)) printed = await paste(block);
      return false;
    };
    await until('the promised lines', isAsPromised, PATIENCE_MS).catch(() => {});
    expect(outcome(), `${block}printed:\n${printed()}`).toEqual(wanted);
  }

  shell.child.stdin.end();
  await shell.exited;
  expect(shell.printed.stdout).not.toContain('999 workers');
});

test('with the samples, an edit of the shared database reaches a program under `run`, and bad edits do not', async () => {
  const { cwd, server } = await serveSamples();
  const program = ['sh', '-c', 'echo "$SERVER_PORT $DATABASE_URL"; exec sleep 3600'];
  const run = background(process.execPath, [BIN, 'run', '--profile', 'prod', 'ms/accounts', '--', ...program], {
    env: { MOLLYDB_URL: server.url },
  });
  const sample = (file) => EDITED_SAMPLES[`storages/${file}`];
  const save = (file, from, to) => writeFiles(cwd, { [`storages/${file}`]: sample(file).replace(from, to) });
  const problems = async () => (await server.problems()).map(({ code, file }) => `${code} ${file}`);
  const started = (port) => `80 mongodb://mongodb.example.com:${port}/accounts`;
  await run.prints(started(27017));
  expect(await problems()).toEqual([]);

  save('db/mongodb.yml', '27017', '27018');
  await run.prints(started(27018));
  for (const [file, from, to, problem] of [
    ['db/mongodb.yml', '27017', '99999', 'SCHEMA mongodb.yml'],
    ['db/mongodb.yml', /^ {2}password.*\n/m, '', 'DANGLING_REFERENCE accounts.yml'],
    ['ms/accounts-prod.yml', 'port: 80', 'port: 99999', 'SCHEMA accounts-prod.yml'],
  ]) {
    save(file, from, to);
    await until(problem, async () => (await problems()).includes(problem));
  }
  save('ms/accounts-prod.yml', '', '');
  await until('the layer to be mended', async () => !(await problems()).includes('SCHEMA accounts-prod.yml'));
  save('db/mongodb.yml', '27017', '27019');
  await run.prints(started(27019));
  expect(run.lines()).toEqual([27017, 27018, 27019].map(started));
});

test.runIf(fs.existsSync(path.join(PROJECT, '.git')))('the samples that tests put back are those committed', () => {
  for (const [file, text] of Object.entries(EDITED_SAMPLES)) {
    const committed = execFileSync('git', ['show', `HEAD:${file}`], { cwd: PROJECT, encoding: 'utf8' });
    expect(committed.replace(/^#.*\n/gm, '')).toBe(text);
  }
});

test('a key that only another layer sets is missing from the document, with a hint', async () => {
  const { server } = await serveSamples();
  const get = (...flags) => mollydb(['get', 'ms/accounts', 'server.timeout', '--url', server.url, ...flags]);
  expect(await get()).toMatchObject({ code: 3, stderr: expect.stringContaining('needs --profile') });
  expect(await get('--profile', 'dev')).toEqual({ code: 0, stdout: '30\n', stderr: '' });
});

test('`token --save` writes a private file, and replaces none', async () => {
  const cwd = directory();
  const make = (file) => mollydb(['token', 'ops', '--admin', '--save', file], { cwd });
  const made = await make('ops.token');
  const token = readText(cwd, 'ops.token').trim();
  expect(made).toMatchObject({ code: 0, stdout: expect.stringContaining(hash('sha256', token)), stderr: '' });
  expect(fs.statSync(path.join(cwd, 'ops.token')).mode & 0o777).toBe(0o600);
  expect(await make('ops.token')).toMatchObject({ code: 4, stdout: '' });
  expect(await make('no/folder')).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('ENOENT') });
  expect(readText(cwd, 'ops.token').trim()).toBe(token);
});
