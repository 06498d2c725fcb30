import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { packageFile } from '../tools/package-file.js';
import { addLocalCommands } from './local-commands.js';
import { addHookCommands } from './remote/hooks.js';
import { addQuestionCommands } from './remote/questions/commands.js';
import { addReadingCommands } from './remote/reading.js';
import { addRolloutCommands } from './remote/rollouts/commands.js';
import { addStorageCommands } from './remote/storages.js';
import { addWritingCommands } from './remote/writing.js';
import { rootCommand } from './root-command.js';
import { addRunCommand } from './run/command.js';

export function createProgram(): Command {
  const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string };
  const program = rootCommand('mollydb', 'A GraphQL database over directories of configuration files.', version);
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
