import { type Command, Option } from 'commander';
import { addInstanceFlags, lazily } from '../flags.js';
import { JSON_FLAG, PROFILE_FLAG, remoteCommand, wholeNumber } from './remote-command.js';

export function addReadingCommands(program: Command): void {
  addInstanceFlags(remoteCommand(program, 'get', "print a property's value", 'mollydb get db/mongodb database.port'))
    .argument('<target>', 'STORAGE/DOCUMENT, or a whole mollydb:// path')
    .argument('[key]', 'a leaf or a branch')
    .option(...PROFILE_FLAG)
    .option('--revision <n>', 'as it was at this revision', wholeNumber)
    .option(...JSON_FLAG)
    .action(lazily(async () => (await import('./get.js')).get));
  remoteCommand(
    program,
    'ls',
    "list the storages, a storage's documents or configs, or their properties",
    "mollydb ls 'db/*?key=database'",
  )
    .argument('[selector]', 'STORAGE[/DOCUMENT][?key=KEY], or a whole mollydb:// selector')
    .option(...PROFILE_FLAG)
    .option(...JSON_FLAG)
    .action(lazily(async () => (await import('./list.js')).list));
  addInstanceFlags(
    remoteCommand(
      program,
      'export',
      'print a document or a config, resolved, in any format',
      'mollydb export svc/billing --profile prod --format env',
    ),
  )
    .argument('<target>', 'STORAGE/DOCUMENT')
    .addOption(
      new Option('--format <format>', 'the format')
        .choices(['yaml', 'json', 'toml', 'ini', 'properties', 'env'])
        .default('yaml'),
    )
    .option(...PROFILE_FLAG)
    .action(lazily(async () => (await import('./export.js')).exportText));
  remoteCommand(program, 'history', 'print past changes, newest first', 'mollydb history db/mongodb database.port')
    .argument('[selector]', 'STORAGE[/DOCUMENT], or a whole mollydb:// selector')
    .argument('[key]', 'a key or a glob')
    .option(...PROFILE_FLAG)
    .option('--limit <n>', 'the most revisions to print', wholeNumber, 20)
    .option('--before <n>', 'only revisions with a lower number', wholeNumber)
    .option(...JSON_FLAG)
    .action(lazily(async () => (await import('./changes.js')).history));
  remoteCommand(program, 'watch', 'print changes as they happen, reconnecting without a gap', 'mollydb watch db --json')
    .argument('[selector]', 'STORAGE[/DOCUMENT], or a whole mollydb:// selector')
    .argument('[key]', 'a key or a glob')
    .option(...PROFILE_FLAG)
    .option('--after <n>', 'start after this revision, not now', wholeNumber)
    .option(...JSON_FLAG)
    .action(lazily(async () => (await import('./changes.js')).watch));
}
