// Fails if a folder of src/ imports one that it may not. Biome finds circles between files.
import fs from 'node:fs';
import path from 'node:path';

const BASE = ['model', 'tools'];
const CORE = [...BASE, 'formats', 'sops', 'documents', 'configs', 'catalog', 'storages', 'journal', 'database'];
const MAY_IMPORT = {
  model: [],
  tools: ['model'],
  formats: BASE,
  sops: [...BASE, 'formats'],
  documents: [...BASE, 'formats'],
  configs: [...BASE, 'formats', 'documents'],
  catalog: [...BASE, 'documents', 'configs', 'formats'],
  storages: BASE,
  journal: BASE,
  database: CORE,
  hooks: CORE,
  instances: CORE,
  cluster: [...CORE, 'hooks', 'instances'],
  server: [...CORE, 'hooks', 'instances', 'cluster'],
  client: BASE,
  cli: [...CORE, 'hooks', 'instances', 'cluster', 'server', 'client'],
};
const WITHOUT_IO = ['formats', 'documents', 'configs', 'catalog'];
const IO = /^node:(?:fs|net|http|https|child_process|worker_threads)\b/;

const root = path.resolve(process.argv[2] ?? 'src');
const faults = [];
for (const file of fs.readdirSync(root, { recursive: true }).filter((name) => name.endsWith('.ts'))) {
  const [folder] = file.split(path.sep);
  const text = fs.readFileSync(path.join(root, file), 'utf8');
  for (const [, specifier] of text.matchAll(/\b(?:from|import)\s*\(?'([^']+)'/g)) {
    const [target] = path.join(path.dirname(file), specifier).split(path.sep);
    const refused = specifier.startsWith('.')
      ? target !== folder && !MAY_IMPORT[folder]?.includes(target)
      : WITHOUT_IO.includes(folder) && IO.test(specifier);
    if (refused) faults.push(`src/${file} may not import ${specifier}`);
  }
}
console.log(faults.join('\n') || 'Imports run one way.');
process.exitCode = faults.length > 0 ? 1 : 0;
