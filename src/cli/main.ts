#!/usr/bin/env node
import { codeOf, MollyError } from '../model/errors.js';
import { printable } from '../tools/printable.js';
import { paint } from './colour.js';
import { exitCodeOf } from './exit-codes.js';
import { createProgram } from './program.js';

const TOKEN_ADVICE = 'Give one with --token, MOLLYDB_TOKEN or MOLLYDB_TOKEN_FILE.';

const program = createProgram().hook('preAction', (_program, command) => {
  // A reader that has had enough, such as `head`, ends any command but those that look after something.
  if (!['serve', 'run', 'rollout'].includes(command.name()))
    process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? 0 : 1));
});

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof MollyError)) throw error;
  // The server's advice is for those who write their own requests.
  const message =
    error.code === 'UNAUTHENTICATED' ? error.message.replace(/Send the header.*/s, TOKEN_ADVICE) : error.message;
  console.error(`${paint('red', 'mollydb:', process.stderr)} ${printable(message)}`);
  process.exitCode = exitCodeOf(error.code);
}
