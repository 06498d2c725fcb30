import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { packageFile } from '../model/package-file.js';
import { addLocalCommands } from './local-commands.js';

export function createProgram(): Command {
  const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string };
  const program = new Command('mollydb')
    .description('A GraphQL database over directories of configuration files.')
    .version(version);
  addLocalCommands(program);
  return program;
}
