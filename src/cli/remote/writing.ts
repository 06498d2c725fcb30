import { type Command, Option } from 'commander';
import { MollyError } from '../../model/errors.js';
import { type Json, plainValue, toJson } from '../../model/value.js';
import { describeRevision, REVISION_FIELDS, type Revision, show } from './output.js';
import { ask, JSON_FLAG, type JsonFlag, remoteCommand, wholeNumber } from './remote-command.js';
import { pathOf, placeOf } from './targets.js';

const DRY_RUN_FLAG = ['--dry-run', 'print what would change, and write nothing'] as const;

interface WriteFlags extends JsonFlag {
  readonly dryRun?: boolean;
}

interface SetFlags extends WriteFlags {
  readonly type: 'auto' | 'string' | 'json';
  readonly ifRevision?: number;
  readonly message?: string;
}

function showWrite(revision: Revision, { json, dryRun }: WriteFlags): void {
  const text =
    revision.changes.length > 0 ? describeRevision(revision) : `No value changes at revision ${revision.number}.`;
  show(json, revision, () => (dryRun ? text.replace(/^revision.*/, 'This would change:') : text));
}

function typed(text: string, type: SetFlags['type']): Json {
  if (type === 'json') {
    try {
      return JSON.parse(text) as Json;
    } catch {
      throw new MollyError('BAD_INPUT', 'With --type json the value must be JSON.');
    }
  }
  const value = plainValue(text);
  // A number that would be respelled, such as the version 1.10, is kept as text.
  const isRespelled = (value.type === 'INT' || value.type === 'FLOAT') && String(toJson(value)) !== text;
  return type === 'string' || text === '' || isRespelled ? text : toJson(value);
}

async function set(
  target: string,
  second: string,
  third: string | undefined,
  flags: SetFlags,
  command: Command,
): Promise<void> {
  if (third === undefined && !target.includes('?key='))
    throw new MollyError('BAD_INPUT', 'Give STORAGE/DOCUMENT KEY VALUE, or a whole path and a value.');
  const edit = {
    set: { path: pathOf(target, third === undefined ? undefined : second), value: typed(third ?? second, flags.type) },
  };
  const { ifRevision, message, dryRun = false } = flags;
  const query = `mutation ($edit: Edit!, $ifRevision: Int, $message: String, $dryRun: Boolean) {
    apply(edits: [$edit], ifRevision: $ifRevision, message: $message, dryRun: $dryRun) { number ${REVISION_FIELDS} } }`;
  showWrite((await ask<{ apply: Revision }>(command, query, { edit, ifRevision, message, dryRun })).apply, flags);
}

async function rollback(target: string, revision: number, flags: WriteFlags, command: Command): Promise<void> {
  const query = `mutation ($storage: String!, $document: String, $revision: Int!, $dryRun: Boolean) {
    rollback(storage: $storage, document: $document, toRevision: $revision, dryRun: $dryRun) { number ${REVISION_FIELDS} } }`;
  showWrite(
    (await ask<{ rollback: Revision }>(command, query, { ...placeOf(target), revision, dryRun: flags.dryRun ?? false }))
      .rollback,
    flags,
  );
}

export function addWritingCommands(program: Command): void {
  remoteCommand(program, 'set', 'write a value into its file', 'mollydb set db/mongodb database.port 27018')
    .argument('<target>', 'STORAGE/DOCUMENT, or a whole mollydb:// path')
    .argument('<key>', 'the key; after a whole path, the value')
    .argument('[value]', 'the value; put -- before one that starts with a dash')
    .addOption(
      new Option('--type <type>', 'auto reads numbers, true, false and null as such')
        .choices(['auto', 'string', 'json'])
        .default('auto'),
    )
    .option('--if-revision <n>', 'fail if the document changed after this revision', wholeNumber)
    .option('--message <text>', 'why, for the history')
    .option(...DRY_RUN_FLAG)
    .option(...JSON_FLAG)
    .action(set);
  remoteCommand(
    program,
    'rollback',
    'give a document or a storage the text that it had at a revision',
    'mollydb rollback db/mongodb 12 --dry-run',
  )
    .argument('<target>', 'STORAGE or STORAGE/DOCUMENT')
    .argument('<revision>', 'the revision to go back to', wholeNumber)
    .option(...DRY_RUN_FLAG)
    .option(...JSON_FLAG)
    .action(rollback);
}
