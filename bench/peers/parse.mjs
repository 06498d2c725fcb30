// Prints how long `yaml` takes only to parse a directory's files, already read, without its quadratic key check.
import fs from 'node:fs';
import path from 'node:path';
import { parseDocument } from 'yaml';

const [dir, manner] = process.argv.slice(2);
// As the server does: `yaml` reads process.env for every token, and a plain copy is quicker to read.
if (manner === 'tuned') process.env = { ...process.env };
const texts = fs.readdirSync(dir).map((file) => fs.readFileSync(path.join(dir, file), 'utf8'));
const started = performance.now();
for (const text of texts)
  if (parseDocument(text, { uniqueKeys: false }).errors.length > 0) throw new Error('a file does not parse');
console.log(`took ${performance.now() - started} ms`);
