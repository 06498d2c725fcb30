// Runs `npm test`, with this script's arguments, on the Node.js that the image is built on.
// npm's `node` package brings that version into npm's cache, outside the project's dependencies.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

const LTS = '26.10.0';

function fail(why) {
  console.error(why);
  process.exit(1);
}

process.chdir(path.join(import.meta.dirname, '..'));
const base = `node:${LTS.split('.')[0]}-slim`;
if (!fs.readFileSync('Dockerfile', 'utf8').includes(`ARG BASE=${base}\n`))
  fail(`The Dockerfile's base must be ${base}.`);

const onLts = (command, stdout) =>
  spawnSync('npm', ['exec', '--yes', `--package=node@${LTS}`, '--', ...command], {
    stdio: ['ignore', stdout, 'inherit'],
    encoding: 'utf8',
  });

const found = onLts(['node', '--version'], 'pipe').stdout?.trim();
if (found !== `v${LTS}`) fail(`npm did not install Node.js ${LTS}. What ran was ${found || 'nothing'}.`);
process.exit(onLts(['npm', 'test', '--', ...process.argv.slice(2)], 'inherit').status ?? 1);
