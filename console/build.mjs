// Bundles the console into dist/console/, unless that was built from these very sources.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';

const root = import.meta.dirname;
const project = path.dirname(root);
const outDir = path.join(project, 'dist/console');
const stamp = path.join(outDir, '.sources');
/** What goes into the bundle from outside this folder. */
const SHARED = ['package-lock.json', 'schema/schema.graphql', 'src/model/path.ts', 'src/model/errors.ts'];
const FONTS = ['inter', 'jetbrains-mono'];

function digestOfSources() {
  const own = fs.readdirSync(root, { recursive: true }).map((name) => path.join('console', name));
  const hash = createHash('sha256');
  for (const name of [...SHARED, ...own.sort()]) {
    const file = path.join(project, name);
    if (path.basename(name) === 'generated.ts' || !fs.statSync(file).isFile()) continue;
    hash.update(`${name}\0`).update(fs.readFileSync(file));
  }
  return hash.digest('hex');
}

async function bundle() {
  const [{ build }] = await Promise.all([import('vite'), import('./generate.mjs')]);
  await build({
    root,
    base: './',
    configFile: false,
    logLevel: 'warn',
    build: {
      outDir,
      emptyOutDir: true,
      assetsDir: '',
      assetsInlineLimit: 0,
      modulePreload: { polyfill: false },
      reportCompressedSize: false,
      rolldownOptions: { checks: { bundlerTimings: false } },
      license: { fileName: 'licenses.txt' },
    },
  });
  // Vite lists the licences of scripts only.
  for (const font of FONTS) {
    const text = fs.readFileSync(path.join(project, 'node_modules/@fontsource-variable', font, 'LICENSE'), 'utf8');
    fs.appendFileSync(path.join(outDir, 'licenses.txt'), `\n## The font ${font}\n\n${text}`);
  }
}

const digest = digestOfSources();
if (!fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== digest) {
  await bundle();
  fs.writeFileSync(stamp, digest);
}
