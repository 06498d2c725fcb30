// Checks the operations in api/operations/ against the schema, and writes each with its types to api/generated.ts.
import fs from 'node:fs';
import { plugin } from '@graphql-codegen/typescript-operations';
import {
  buildSchema,
  concatAST,
  parse,
  print,
  Source,
  separateOperations,
  stripIgnoredCharacters,
  validate,
} from 'graphql';

const fileAt = (path) => new URL(path, import.meta.url);
const read = (path) => new Source(fs.readFileSync(fileAt(path), 'utf8'), path);

const schema = buildSchema(read('../schema/schema.graphql'));
const names = fs.readdirSync(fileAt('api/operations')).filter((name) => name.endsWith('.graphql'));
const document = concatAST(names.map((name) => parse(read(`api/operations/${name}`))));
const errors = validate(schema, document);
if (errors.length > 0) throw new Error(`The console's operations don't fit the schema.\n\n${errors.join('\n\n')}`);

const options = { scalars: { JSON: 'unknown', DateTime: 'string', ID: 'string' }, omitOperationSuffix: true };
const types = await plugin(schema, [{ document }], options, { outputFile: 'generated.ts' });
const operations = Object.entries(separateOperations(document)).map(([name, operation]) => {
  const text = JSON.stringify(stripIgnoredCharacters(print(operation)));
  return `export const ${name}: Operation<${name}, ${name}Variables> = { text: ${text} };`;
});

fs.writeFileSync(
  fileAt('api/generated.ts'),
  [
    '// Written by generate.mjs. Edit the files in operations/ instead.',
    "import type { Operation } from './operation.js';",
    ...types.prepend,
    types.content,
    ...operations,
  ].join('\n'),
);
