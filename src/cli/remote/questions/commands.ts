import type { Command } from 'commander';
import { addInstanceFlags, lazily, repeatable } from '../../flags.js';
import { JSON_FLAG, PROFILE_FLAG, remoteCommand, wholeNumber } from '../remote-command.js';

export function addQuestionCommands(program: Command): void {
  remoteCommand(
    program,
    'diff',
    'print what differs between two environments, two documents, or two times',
    'mollydb diff svc/billing --profile staging --profile prod',
  )
    .argument('<target>', 'STORAGE/DOCUMENT, or a whole mollydb:// path')
    .argument('[other]', 'another one, to compare it with')
    .option('--profile <profiles>', 'profiles joined with commas: once for both sides, or once for each', repeatable)
    .option('--since <n>', 'take the first side as it was at this revision', wholeNumber)
    .option('--key <key>', 'only this branch')
    .option(...JSON_FLAG)
    .action(lazily(async () => (await import('./diff.js')).diff));
  addInstanceFlags(
    remoteCommand(
      program,
      'explain',
      'print where a value comes from, what it overrides, and what uses it',
      'mollydb explain svc/billing db.url --profile prod',
    ),
  )
    .argument('<target>', 'STORAGE/DOCUMENT, or a whole mollydb:// path')
    .argument('[key]', 'a leaf or a branch')
    .option(...PROFILE_FLAG)
    .option(...JSON_FLAG)
    .action(lazily(async () => (await import('./explain.js')).explain));
  remoteCommand(program, 'search', 'find a text in keys and values, in any letter case', 'mollydb search pg.internal')
    .argument('<text>', 'what to find')
    .argument('[selector]', 'STORAGE[/DOCUMENT], or a whole mollydb:// selector')
    .option(...PROFILE_FLAG)
    .option('--limit <n>', 'the most properties to print', wholeNumber, 100)
    .option(...JSON_FLAG)
    .action(lazily(async () => (await import('./search.js')).search));
  remoteCommand(
    program,
    'types',
    "print a TypeScript type for an application's config",
    'mollydb types svc/billing > billing-config.ts',
  )
    .argument('<target>', 'STORAGE/DOCUMENT')
    .option(...PROFILE_FLAG)
    .option('--name <name>', "the type's name (default: the application's, as in Billing)")
    .action(lazily(async () => (await import('./types.js')).types));
}
