import { type Command, Option } from 'commander';
import { MollyError } from '../../model/errors.js';
import { formatOf } from '../../model/file-name.js';
import { lazily } from '../flags.js';
import { JSON_FLAG, remoteCommand, wholeNumber } from './remote-command.js';
import { shortPath } from './targets.js';

/** The layer that whoever gave `--profile` may have meant. `put` names a file, which keeps its extension. */
function layerFor(command: Command, profiles: string): string {
  const [target = ''] = shortPath(command.args[0] ?? '').split('?');
  // What `promote` names first is a roll-out, which has no layers.
  const name = /^[^/]+\/./.test(target) && command.name() !== 'promote' ? target : 'STORAGE/DOCUMENT';
  const stem = command.name() === 'put' && formatOf(name) ? name.replace(/\.\w+$/, '') : name;
  const [profile = ''] = profiles.split(',');
  const isMeant = profile === '' || profile === 'default' || stem.endsWith(`-${profile}`);
  return isMeant ? name : `${stem}-${profile}${name.slice(stem.length)}`;
}

function refuseProfile(command: Command): void {
  const { profile } = command.opts<{ profile?: string }>();
  if (profile === undefined) return;
  throw new MollyError(
    'BAD_INPUT',
    `${command.name()} takes no --profile: a write goes to one layer, such as ${layerFor(command, profile)}.`,
  );
}

export function writeCommand(program: Command, name: string, description: string, example: string): Command {
  return remoteCommand(program, name, description, example)
    .option('--dry-run', 'print what would change and break, and write nothing')
    .option('--force', 'write even if that breaks a config')
    .option(...JSON_FLAG)
    .addOption(new Option('--profile <name>').hideHelp())
    .hook('preAction', refuseProfile);
}

export const MESSAGE_FLAG = ['--message <text>', 'why, for the history'] as const;

function editCommand(program: Command, name: string, description: string, example: string): Command {
  return writeCommand(program, name, description, example)
    .option('--if-revision <n>', 'fail if the document changed after this revision', wholeNumber)
    .option(...MESSAGE_FLAG);
}

export function addWritingCommands(program: Command): void {
  editCommand(program, 'set', 'write a value into its file', 'mollydb set db/mongodb database.port 27018')
    .argument('<target>', 'STORAGE/DOCUMENT, or a whole mollydb:// path')
    .argument('[key]', 'the key; after a whole path, the value')
    .argument('[value]', 'the value; put -- before one that starts with a dash')
    .addOption(
      new Option('--type <type>', 'auto reads numbers, true, false and null as such')
        .choices(['auto', 'string', 'json'])
        .default('auto'),
    )
    .option('--stdin', 'read the value from standard input, as text unless --type is given, and print no values')
    .action(lazily(async () => (await import('./edits.js')).set));
  editCommand(
    program,
    'delete',
    'remove a key and all under it, or a document',
    'mollydb delete db/mongodb database.port',
  )
    .argument('<target>', 'STORAGE/DOCUMENT, or a whole mollydb:// path')
    .argument('[key]', 'a leaf or a branch')
    .option('--document', "delete the document's file")
    .action(lazily(async () => (await import('./edits.js')).remove));
  editCommand(program, 'put', 'make or replace a file, from standard input', 'mollydb put db/redis.yml < redis.yml')
    .argument('<file>', 'STORAGE/FILE, with its extension')
    .action(lazily(async () => (await import('./edits.js')).put));
  writeCommand(program, 'revert', "undo one revision's edits, and keep the later ones", 'mollydb revert 41')
    .argument('<revision>', 'the revision to undo', wholeNumber)
    .action(lazily(async () => (await import('./edits.js')).revert));
  writeCommand(
    program,
    'rollback',
    'give a document or a storage the text that it had at a revision',
    'mollydb rollback db/mongodb 12 --dry-run',
  )
    .argument('<target>', 'STORAGE or STORAGE/DOCUMENT')
    .argument('<revision>', 'the revision to go back to', wholeNumber)
    .action(lazily(async () => (await import('./edits.js')).rollback));
}
