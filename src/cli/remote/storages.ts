import fs from 'node:fs';
import path from 'node:path';
import type { Command } from 'commander';
import type { Problem } from '../../model/problem.js';
import { printable } from '../../tools/printable.js';
import { repeatable } from '../flags.js';
import { counted, show } from '../output.js';
import { withProgress } from '../progress.js';
import { isPattern } from './by-name.js';
import { checkExists } from './missing.js';
import { PROBLEM_FIELDS, PROBLEMS, problemLines } from './problems.js';
import { ask, JSON_FLAG, type JsonFlag, remoteCommand, seconds } from './remote-command.js';

/** A first clone of a large repository takes far longer than other requests may. */
const LONGEST_LOAD_SECONDS = 30 * 60;

interface RegisterFlags extends JsonFlag {
  readonly readOnly?: boolean;
  readonly exclude?: string[];
  readonly sensitive?: string[];
  readonly environment?: string[];
  readonly pollSeconds?: number;
  readonly strict?: boolean;
  readonly encoding?: string;
}

async function register(name: string, location: string, flags: RegisterFlags, command: Command): Promise<void> {
  const { readOnly, pollSeconds, strict, encoding } = flags;
  const [exclude, sensitive, environments] = [flags.exclude, flags.sensitive, flags.environment].map((list) =>
    list?.filter(Boolean),
  );
  const variables = {
    name,
    // A directory that is here is meant from here, wherever the server was started.
    path: fs.existsSync(location) ? path.resolve(location) : location,
    options: {
      readOnly,
      exclude,
      sensitive,
      environments,
      pollSeconds,
      strict,
      encoding: encoding === '' ? null : encoding,
    },
  };
  const query = `mutation ($name: String!, $path: String!, $options: StorageOptions) {
    register(name: $name, path: $path, options: $options, merge: true) { name path documents: len ${PROBLEMS} } }`;
  const { register: storage } = await withProgress(`Reading ${name}`, () =>
    ask<{ register: { documents: number; problems: Problem[] } }>(command, query, variables, LONGEST_LOAD_SECONDS),
  );
  const summary = printable(`Registered ${name}, with ${counted(storage.documents, 'document')}.`);
  show(flags.json, storage, () => [summary, ...problemLines(storage.problems)].join('\n'));
}

/** The API accepts a name that is not registered, which here would hide a misspelling. */
async function unregister(name: string, { json }: JsonFlag, command: Command): Promise<void> {
  await checkExists(command, { storage: name });
  await ask(command, 'mutation ($name: String!) { unRegister(name: $name) }', { name });
  show(json, { name }, () => `Unregistered ${name}. Its files are as they were.`);
}

async function problemsIn(command: Command, storage: string | undefined): Promise<Problem[]> {
  const query = `query ($storage: String) { problems(storage: $storage) { ${PROBLEM_FIELDS} } }`;
  return (await ask<{ problems: Problem[] }>(command, query, { storage })).problems;
}

async function accept(storage: string, { json }: JsonFlag, command: Command): Promise<void> {
  await checkExists(command, { storage });
  const query = 'mutation ($storage: String!) { revision: accept(storage: $storage) }';
  const { revision } = await ask<{ revision: number }>(command, query, { storage }, LONGEST_LOAD_SECONDS);
  const problems = await problemsIn(command, storage);
  show(json, { revision, problems }, () =>
    [`Accepted the files of ${storage}, at revision ${revision}.`, ...problemLines(problems)].join('\n'),
  );
}

async function listProblems(storage: string | undefined, { json }: JsonFlag, command: Command): Promise<void> {
  const problems = await problemsIn(command, storage);
  if (storage !== undefined && !isPattern(storage) && problems.length === 0) await checkExists(command, { storage });
  show(json, problems, () => problemLines(problems).join('\n') || 'No problems.');
  if (problems.some(({ severity }) => severity === 'ERROR')) process.exitCode = 1;
}

export function addStorageCommands(program: Command): void {
  remoteCommand(
    program,
    'register',
    'make a directory or a remote a storage, or change its options',
    'mollydb register shop ./config',
  )
    .argument('<name>', "the storage's name")
    .argument(
      '<path>',
      'a directory, or a URL: git+…, sftp, postgres, https, etcd+…, consul+…, vault+…, kubernetes or ssm',
    )
    .option('--read-only', 'refuse writes')
    .option('--no-read-only', 'take writes again')
    .option('--exclude <glob>', 'files and folders to leave out (repeatable)', repeatable)
    .option('--sensitive <glob>', 'keys whose values are sensitive (repeatable)', repeatable)
    .option('--environment <profiles>', 'an environment, as profiles joined with commas (repeatable)', repeatable)
    .option('--strict', 'a placeholder left in a config, and a misspelt document or profile, are errors')
    .option('--no-strict', 'they are not')
    .option('--encoding <name>', 'of files that are not Unicode, such as gbk or windows-1251')
    .option('--poll-seconds <n>', 'how often it is listed again (default: 10)', seconds)
    .option(...JSON_FLAG)
    .addHelpText('after', "\nAn option that is not given stays as it is. An empty one, as in --exclude '', is cleared.")
    .action(register);
  remoteCommand(program, 'unregister', 'stop serving a storage, and leave its files alone', 'mollydb unregister shop')
    .argument('<storage>', "the storage's name")
    .option(...JSON_FLAG)
    .action(unregister);
  remoteCommand(
    program,
    'accept',
    'serve what the files say, where only their past holds it back',
    'mollydb accept shop',
  )
    .argument('<storage>', "the storage's name")
    .option(...JSON_FLAG)
    .action(accept);
  remoteCommand(program, 'problems', 'print what is wrong in the storages, and fail on an error', 'mollydb problems db')
    .argument('[storage]', 'only this storage')
    .option(...JSON_FLAG)
    .action(listProblems);
}
