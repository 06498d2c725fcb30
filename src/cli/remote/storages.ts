import fs from 'node:fs';
import path from 'node:path';
import type { Command } from 'commander';
import { describeProblem, type Problem } from '../../model/problem.js';
import { repeatable } from '../flags.js';
import { printable, show } from './output.js';
import { ask, JSON_FLAG, type JsonFlag, remoteCommand, seconds } from './remote-command.js';
import { missing } from './targets.js';

const PROBLEMS = 'problems { severity code storage file line column message }';

interface RegisterFlags extends JsonFlag {
  readonly readOnly?: boolean;
  readonly exclude?: string[];
  readonly sensitive?: string[];
  readonly pollSeconds?: number;
}

const linesOf = (problems: readonly Problem[]): string[] => problems.map(describeProblem).map(printable);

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
    register(name: $name, path: $path, options: $options) { name path documents: len ${PROBLEMS} } }`;
  const { register: storage } = await ask<{ register: { documents: number; problems: Problem[] } }>(
    command,
    query,
    variables,
  );
  const summary = `Registered ${name}, with ${storage.documents} document${storage.documents === 1 ? '' : 's'}.`;
  show(flags.json, storage, () => [summary, ...linesOf(storage.problems)].join('\n'));
}

/** The API accepts a name that is not registered, which here would hide a misspelling. */
async function unregister(name: string, { json }: JsonFlag, command: Command): Promise<void> {
  const { storageList } = await ask<{ storageList: { name: string }[] }>(command, '{ storageList { name } }');
  if (!storageList.some((storage) => storage.name === name)) throw missing('storage', name);
  await ask(command, 'mutation ($name: String!) { unRegister(name: $name) }', { name });
  show(json, { name }, () => `Unregistered ${name}. Its files are as they were.`);
}

async function listProblems(name: string | undefined, { json }: JsonFlag, command: Command): Promise<void> {
  const query = `query ($name: String) { storageList(name: $name) { ${PROBLEMS} } }`;
  const { storageList } = await ask<{ storageList: { problems: Problem[] }[] }>(command, query, { name });
  if (name !== undefined && storageList.length === 0) throw missing('storage', name);
  const problems = storageList.flatMap((storage) => storage.problems);
  show(json, problems, () => linesOf(problems).join('\n') || 'No problems.');
  if (problems.some(({ severity }) => severity === 'ERROR')) process.exitCode = 1;
}

export function addStorageCommands(program: Command): void {
  remoteCommand(program, 'register', 'make a directory or a remote a storage', 'mollydb register shop ./config')
    .argument('<name>', "the storage's name")
    .argument('<path>', 'a directory, or a git+…, sftp:// or postgres:// URL')
    .option('--read-only', 'refuse writes')
    .option('--exclude <glob>', 'files and folders to leave out (repeatable)', repeatable)
    .option('--sensitive <glob>', 'keys whose values are sensitive (repeatable)', repeatable)
    .option('--poll-seconds <n>', 'how often it is listed again (default: 10)', seconds)
    .option(...JSON_FLAG)
    .action(register);
  remoteCommand(program, 'unregister', 'stop serving a storage, and leave its files alone', 'mollydb unregister shop')
    .argument('<name>', "the storage's name")
    .option(...JSON_FLAG)
    .action(unregister);
  remoteCommand(program, 'problems', 'print what is wrong in the storages, and fail on an error', 'mollydb problems db')
    .argument('[storage]', 'only this storage')
    .option(...JSON_FLAG)
    .action(listProblems);
}
