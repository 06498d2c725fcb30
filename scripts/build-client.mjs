// Bundles what `npm run build` made of the client and `run` into the mollydb-client package, in the folder given.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

const folder = path.resolve(process.argv[2] ?? path.join(import.meta.dirname, '../packages/mollydb-client'));
const out = path.join(folder, 'dist');
process.chdir(path.join(import.meta.dirname, '..'));

const manifestOf = (directory) => JSON.parse(fs.readFileSync(path.join(directory, 'package.json'), 'utf8'));
const { version } = manifestOf('.');
if (manifestOf(folder).version !== version)
  throw new Error(`mollydb-client's version must be ${version}, as mollydb's is.`);
fs.rmSync(out, { recursive: true, force: true });

const declarations = new Set(['client/index.d.ts']);
for (const file of declarations)
  for (const [, name] of fs.readFileSync(path.join('dist', file), 'utf8').matchAll(/from '(\.[^']+)\.js'/g))
    declarations.add(path.join(path.dirname(file), `${name}.d.ts`));

const common = { absWorkingDir: process.cwd(), bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' };
for (const [format, type] of Object.entries({ esm: 'module', cjs: 'commonjs' })) {
  await build({ ...common, format, entryPoints: ['dist/client/index.js'], outdir: path.join(out, format, 'client') });
  for (const file of declarations) fs.cpSync(path.join('dist', file), path.join(out, format, file));
  fs.writeFileSync(path.join(out, format, 'package.json'), `${JSON.stringify({ type })}\n`);
}

// What the settings load on demand is for the server's own file, and would bring all of the server with it.
const withoutDataFile = {
  name: 'without-data-file',
  setup: ({ onResolve }) =>
    onResolve({ filter: /./ }, ({ kind, importer }) =>
      kind === 'dynamic-import' && path.basename(importer) === 'setting-sources.js'
        ? { path: path.resolve('dist/cli/run/no-data-file.js') }
        : undefined,
    ),
};
const { metafile } = await build({
  ...common,
  entryPoints: ['dist/cli/run/main.js'],
  outfile: path.join(out, 'run.cjs'),
  define: { VERSION: JSON.stringify(version) },
  plugins: [withoutDataFile],
  charset: 'utf8',
  minify: true,
  metafile: true,
});
const inputs = Object.values(metafile.outputs).flatMap((output) => Object.keys(output.inputs));
const libraries = new Set(inputs.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
const licences = [...libraries].sort().map((library) => {
  const { name, license } = manifestOf(library);
  const file = fs.readdirSync(library).find((each) => /^licen[cs]e/i.test(each));
  return `${name} (${license})\n\n${file ? fs.readFileSync(path.join(library, file), 'utf8') : ''}`;
});
fs.writeFileSync(path.join(out, 'LICENSES.txt'), licences.join('\n\n'));
