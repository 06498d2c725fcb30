// Compiles src/ into dist/, and writes the man page and the console there.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';

process.chdir(path.join(import.meta.dirname, '..'));
const manifest = createRequire(import.meta.url).resolve('typescript/package.json');
const tsc = path.join(path.dirname(manifest), JSON.parse(fs.readFileSync(manifest, 'utf8')).bin.tsc);

try {
  execFileSync(process.execPath, [tsc], { stdio: 'inherit' });
} catch {
  process.exit(1);
}
for (const file of fs.readdirSync('dist', { recursive: true })) {
  const source = /^(.*)\.(?:js|d\.ts)$/.exec(file)?.[1];
  if (file.startsWith(`console${path.sep}`)) continue;
  if (source && !fs.existsSync(path.join('src', `${source}.ts`))) fs.rmSync(path.join('dist', file));
}
fs.chmodSync('dist/cli/main.js', 0o755);

const [{ manPage }, { createProgram }] = await Promise.all([
  import('../dist/cli/man.js'),
  import('../dist/cli/program.js'),
]);
fs.writeFileSync('dist/mollydb.1', manPage(createProgram()));
await import('../console/build.mjs');
