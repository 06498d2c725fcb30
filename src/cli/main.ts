#!/usr/bin/env node
import { codeOf } from '../model/errors.js';
import { createProgram } from './program.js';
import { runCommand } from './root-command.js';

const program = createProgram().hook('preAction', (_program, command) => {
  // A reader that has had enough, such as `head`, ends any command but those that look after something.
  if (!['serve', 'run', 'rollout'].includes(command.name()))
    process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? 0 : 1));
});

await runCommand(program);
