import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { packageFile } from '../tools/package-file.js';
import { printableLines } from '../tools/printable.js';
import { EXIT_CODE_HELP, USAGE } from './exit-codes.js';
import { addLocalCommands } from './local-commands.js';
import { addHookCommands } from './remote/hooks.js';
import { addQuestionCommands } from './remote/questions/commands.js';
import { addReadingCommands } from './remote/reading.js';
import { addRolloutCommands } from './remote/rollouts/commands.js';
import { addStorageCommands } from './remote/storages.js';
import { addWritingCommands } from './remote/writing.js';
import { addRunCommand } from './run/command.js';

export function createProgram(): Command {
  const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string };
  const program = new Command('mollydb')
    .description('A GraphQL database over directories of configuration files.')
    .version(version)
    .configureOutput({ outputError: (text, write) => write(printableLines(text)) })
    .addHelpText('after', EXIT_CODE_HELP)
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : USAGE));
  addLocalCommands(program);
  addStorageCommands(program);
  addReadingCommands(program);
  addQuestionCommands(program);
  addWritingCommands(program);
  addRolloutCommands(program);
  addHookCommands(program);
  addRunCommand(program);
  return program;
}
