#!/usr/bin/env node
import { codeOf, MollyError } from '../model/errors.js';
import { exitCodeOf } from './exit-codes.js';
import { createProgram } from './program.js';

const program = createProgram().hook('preAction', (_program, command) => {
  // A reader that has had enough, such as `head`, ends any command but those that look after something.
  if (!['serve', 'run'].includes(command.name()))
    process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? 0 : 1));
});

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof MollyError)) throw error;
  console.error(`mollydb: ${error.message}`);
  process.exitCode = exitCodeOf(error.code);
}
