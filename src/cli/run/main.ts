#!/usr/bin/env node
// The command line of the mollydb-client package, which has only `run`.
import { rootCommand, runCommand } from '../root-command.js';
import { addRunCommand } from './command.js';

/** The bundler fills it in. */
declare const VERSION: string;

const program = rootCommand('mollydb-client', 'Runs a program on a config from a mollydb server.', VERSION);
addRunCommand(program);
program.commands[0]?.options.find(({ long }) => long === '--config')?.hideHelp();

void runCommand(program);
