#!/usr/bin/env node
// The command line of the mollydb-client package, which has only `run`.
import { Command } from 'commander';
import { MollyError } from '../../model/errors.js';
import { EXIT_CODE_HELP, exitCodeOf, USAGE } from '../exit-codes.js';
import { addRunCommand } from './command.js';
import { say } from './say.js';

/** The bundler fills it in. */
declare const VERSION: string;

const program = new Command('mollydb-client')
  .description('Runs a program on a config from a mollydb server.')
  .version(VERSION)
  .addHelpText('after', EXIT_CODE_HELP)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : USAGE));
addRunCommand(program);
program.commands[0]?.options.find(({ long }) => long === '--config')?.hideHelp();

program.parseAsync().catch((error: unknown) => {
  if (!(error instanceof MollyError)) throw error;
  say(error.message.replace(/Send the header.*/s, 'Give one with --token or MOLLYDB_TOKEN.'));
  process.exitCode = exitCodeOf(error.code);
});
