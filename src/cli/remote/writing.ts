import fs from 'node:fs';
import path from 'node:path';
import { type Command, Option } from 'commander';
import { MollyError } from '../../model/errors.js';
import { type Json, plainValue, toJson } from '../../model/value.js';
import { repeatable } from '../flags.js';
import { describeRevision, REVISION_FIELDS, type Revision, show } from './output.js';
import { ask, JSON_FLAG, type JsonFlag, remoteCommand, seconds, wholeNumber } from './remote-command.js';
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

interface RegisterFlags extends JsonFlag {
  readonly readOnly?: boolean;
  readonly exclude?: string[];
  readonly sensitive?: string[];
  readonly pollSeconds?: number;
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

async function register(name: string, location: string, flags: RegisterFlags, command: Command): Promise<void> {
  const { readOnly, exclude, sensitive, pollSeconds } = flags;
  const options = { readOnly, exclude, sensitive, pollSeconds };
  const variables = {
    name,
    // A directory that is here is meant from here, wherever the server was started.
    path: fs.existsSync(location) ? path.resolve(location) : location,
    options: Object.values(options).some((option) => option !== undefined) ? options : undefined,
  };
  const query = `mutation ($name: String!, $path: String!, $options: StorageOptions) {
    register(name: $name, path: $path, options: $options) { name path documents: len problems { severity file line column message } } }`;
  type Problem = { file: string | null; line: number | null; column: number | null; message: string };
  const { register: storage } = await ask<{ register: { documents: number; problems: Problem[] } }>(
    command,
    query,
    variables,
  );
  const problems = storage.problems.map(
    ({ file, line, column, message }) => `${file ?? name}:${line ?? 1}:${column ?? 1}: ${message}`,
  );
  show(flags.json, storage, () =>
    [`Registered ${name}, with ${storage.documents} document${storage.documents === 1 ? '' : 's'}.`, ...problems].join(
      '\n',
    ),
  );
}

export function addWritingCommands(program: Command): void {
  remoteCommand(program, 'register', 'make a directory or a remote a storage', 'mollydb register shop ./config')
    .argument('<name>', "the storage's name")
    .argument('<path>', 'a directory, or a git+…, sftp:// or postgres:// URL')
    .option('--read-only', 'refuse writes')
    .option('--exclude <glob>', 'files and folders to leave out (repeatable)', repeatable)
    .option('--sensitive <glob>', 'keys whose values are sensitive (repeatable)', repeatable)
    .option('--poll-seconds <n>', 'how often it is listed again (default: 10)', seconds)
    .option(...JSON_FLAG)
    .action(register);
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
