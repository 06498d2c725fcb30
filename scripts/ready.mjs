// Installs the dependencies if they are missing or out of date, then builds: what `npm start` and `npm test` need.
import { execSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

process.chdir(path.join(import.meta.dirname, '..'));
const packages = (file) => (fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, 'utf8')).packages : {});
const installed = packages('node_modules/.package-lock.json');
const isMissing = ([name, { version, optional }]) => name && !optional && installed[name]?.version !== version;

if (Object.entries(packages('package-lock.json')).some(isMissing)) {
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', { stdio: 'inherit' });
}
await import('./build.mjs');
