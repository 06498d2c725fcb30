import fs from 'node:fs';
import path from 'node:path';
import type { RegisterRequest } from '../../database/intake/registry.js';
import { define } from '../../hooks/definition.js';
import type { Declarations } from '../../hooks/hooks.js';
import { MollyError, messageOf } from '../../model/errors.js';
import { isIgnoredName, isTrackedFile } from '../../model/file-name.js';
import type { HookInput } from '../../model/hook.js';
import type { HostGuard } from '../../tools/host-guard.js';
import { fieldsOf, readDataFile } from '../data-file.js';
import type { FileProblems } from './file-problems.js';

const HOOK = {
  uri: 'text',
  path: 'text',
  verb: 'text',
  format: 'text',
  headers: 'map',
  secret: 'text',
  sendCurrent: 'flag',
  retryRefused: 'flag',
} as const;

/** Undefined when the directory can't be listed, which must not be taken for its being empty. */
function namesIn(directory: string): string[] | undefined {
  try {
    return fs
      .readdirSync(directory)
      .filter((name) => !isIgnoredName(name))
      .sort();
  } catch {
    return undefined;
  }
}

export function isDirectory(location: string): boolean {
  try {
    return fs.statSync(location).isDirectory();
  } catch {
    return false;
  }
}

/** The subfolders of `--storages`. */
export function declaredStorages(directory: string, problems: FileProblems): RegisterRequest[] {
  const entries = (namesIn(directory) ?? []).map((name) => ({ name, path: path.join(directory, name) }));
  const folders = entries.filter((entry) => isDirectory(entry.path));
  // Beside storages, a file may well be the server's own settings or tokens.
  const isMistaken = folders.length === 0 && entries.some(({ name }) => isTrackedFile(name));
  const advice = `${directory} holds files, but --storages serves only its subfolders. Give its parent, or --register NAME=${directory}.`;
  problems.replace('LOOSE_FILES', new Map(isMistaken ? [[directory, advice]] : []));
  return folders;
}

export function hookFiles(directory: string): string[] | undefined {
  return namesIn(directory)
    ?.filter((name) => /\.(?:ya?ml|json|toml)$/i.test(name))
    .map((name) => path.join(directory, name));
}

function readHook(location: string, hosts: HostGuard, environment: NodeJS.ProcessEnv): HookInput {
  const file = readDataFile(location);
  // So that a file that is committed need not hold a secret.
  const fill =
    (key: string) =>
    (text: string): string =>
      text.replace(/\$\{env:(\w+)\}/g, (_reference, name: string) => {
        const value = environment[name];
        if (value === undefined)
          throw new MollyError('BAD_INPUT', `${file.at(key)} reads the variable ${name}, which is not set.`);
        return value;
      });
  const {
    uri,
    path: selector,
    verb = 'POST',
    format = 'PROPERTY',
    headers = {},
    secret,
    sendCurrent,
    retryRefused,
  } = fieldsOf(file, '', file.content, HOOK);
  if (!uri || !selector) throw new MollyError('BAD_INPUT', `${file.at('')} needs a uri and a path.`);
  if (format !== 'PROPERTY' && format !== 'REVISION' && format !== 'PING')
    throw new MollyError('BAD_INPUT', `${file.at('format')} must be PROPERTY, REVISION or PING.`);
  const filled = Object.entries(headers).map(([name, value]) => [
    name,
    typeof value === 'string' ? fill('headers')(value) : value,
  ]);
  const fields = {
    uri: fill('uri')(uri),
    path: selector,
    verb,
    headers: Object.fromEntries(filled),
    secret: secret && fill('secret')(secret),
  };
  // Each field is tried by itself, in a hook that is otherwise sound, to name the line at fault.
  let input: HookInput = { uri: fields.uri, path: 'mollydb://*', verb: 'POST', format, sendCurrent, retryRefused };
  for (const [key, value] of Object.entries(fields)) {
    input = { ...input, [key]: value };
    try {
      define('', input, hosts);
    } catch (error) {
      throw new MollyError('BAD_INPUT', `${file.at(key)} is refused. ${messageOf(error)}`);
    }
  }
  return input;
}

/** The files of `--hooks`. A broken one is a problem, and declares nothing new. */
export function declaredHooks(
  directory: string,
  hosts: HostGuard,
  environment: NodeJS.ProcessEnv,
  problems: FileProblems,
): Declarations | undefined {
  const files = hookFiles(directory);
  const faults = new Map(files ? [] : [[directory, `${directory} can't be listed. Its hooks go on as they were.`]]);
  const read = (file: string): HookInput | undefined => {
    try {
      return readHook(file, hosts, environment);
    } catch (error) {
      faults.set(file, messageOf(error));
      return undefined;
    }
  };
  const declarations = files && new Map(files.map((file) => [path.basename(file), read(file)]));
  problems.replace('HOOK_FILE', faults);
  return declarations;
}
