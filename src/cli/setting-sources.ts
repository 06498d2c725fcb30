import fs from 'node:fs';
import path from 'node:path';
import { type Command, Option } from 'commander';
import { codeOf, MollyError, messageOf } from '../model/errors.js';
import { quote } from '../model/path.js';
import { publicPath } from '../storages/remote/public-path.js';
import type { DataFile } from './data-file.js';
import { repeatable } from './flags.js';
import { isMap } from './json-map.js';
import { type DeclaredStorage, SERVE_SETTINGS, type Setting, type SettingTable, type ValuesOf } from './settings.js';

type Environment = Readonly<Record<string, string | undefined>>;

/** A value as it was given, and where: for messages, and as the start of a relative path. */
interface Given {
  readonly value: unknown;
  readonly source: string;
  readonly base?: string;
  readonly file?: DataFile;
}

const CONFIG: Setting = {
  kind: 'path',
  placeholder: 'file',
  help: 'a YAML file of these settings, by the names of their flags',
};

const variableOf = (name: string): string => `MOLLYDB_${name.toUpperCase().replaceAll('-', '_')}`;
const isList = ({ kind }: Setting): boolean => kind === 'texts' || kind === 'paths' || kind === 'storages';

export function addSettings(command: Command, table: SettingTable): Command {
  for (const [name, setting] of Object.entries({ ...table, config: CONFIG })) {
    const notes = [
      isList(setting) && 'repeatable',
      setting.fallback !== undefined && `default: ${setting.fallback}`,
      `env: ${variableOf(name)}`,
    ];
    const flags = setting.placeholder ? `--${name} <${setting.placeholder}>` : `--${name}`;
    const option = new Option(flags, `${setting.help} (${notes.filter(Boolean).join(', ')})`);
    command.addOption(isList(setting) ? option.argParser(repeatable) : option);
  }
  return command;
}

export function readTextFile(file: string, namedBy: string): string {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch (error) {
    throw new MollyError(
      'BAD_INPUT',
      `${file}, named by ${namedBy}, can't be read: ${codeOf(error) ?? messageOf(error)}.`,
    );
  }
}

function fromFlag(command: Command, name: string): Given | undefined {
  const option = command.options.find(({ long }) => long === `--${name}`);
  if (!option || command.getOptionValueSource(option.attributeName()) !== 'cli') return undefined;
  return {
    value: option.isBoolean() || option.negate ? true : command.getOptionValue(option.attributeName()),
    source: `--${name}`,
  };
}

function fromEnvironment(environment: Environment, name: string, setting: Setting): Given | undefined {
  const variable = variableOf(name);
  const [own, file] = [environment[variable], environment[`${variable}_FILE`]];
  // Kubernetes sets MOLLYDB_PORT=tcp://… in every pod beside a service named mollydb.
  const isSet = own && !(name === 'port' && own.startsWith('tcp://'));
  const text = isSet ? own : file && readTextFile(file, `${variable}_FILE`).trim();
  if (!isSet && !file) return undefined;
  const value = isList(setting)
    ? (text ?? '')
        .split(/[,\n]/)
        .map((item) => item.trim())
        .filter(Boolean)
    : text;
  return { value, source: isSet ? variable : `${variable}_FILE` };
}

async function convert(
  { kind, range, isWhole }: Setting,
  { value, source, base = '.', file }: Given,
): Promise<unknown> {
  const refuse = (wanted: string): never => {
    throw new MollyError('BAD_INPUT', `${source} must be ${wanted}.`);
  };
  const text = (item: unknown): string =>
    typeof item === 'object' || String(item).trim() === '' ? refuse('text that is not empty') : String(item);
  switch (kind) {
    case 'text':
      return text(value);
    case 'path':
      return path.resolve(base, text(value));
    case 'texts':
      return [value].flat().map(text);
    case 'paths':
      return [value].flat().map((item) => path.resolve(base, text(item)));
    case 'storages': {
      if (Array.isArray(value) && value.length === 0) return [];
      const { storagesInFile, storageInFlag } = await import('./serve/registrations.js');
      return file ? storagesInFile(file, base) : [value].flat().map((item) => storageInFlag(text(item), source));
    }
    case 'flag':
      return (
        /^(?:true|1|yes|on)$/i.test(String(value)) ||
        (!/^(?:false|0|no|off)$/i.test(String(value)) && refuse('true or false'))
      );
    case 'number': {
      const [least, most] = range ?? [0, Number.MAX_SAFE_INTEGER];
      const number = Number(text(value));
      const fits = number >= least && number <= most && (!isWhole || Number.isInteger(number));
      return fits
        ? number
        : refuse(`a ${isWhole ? 'whole ' : ''}number from ${least} to ${most}, not ${quote(String(value))}`);
    }
  }
}

async function readConfigFile(file: string): Promise<Map<string, Given>> {
  const { readDataFile } = await import('./data-file.js');
  const data = readDataFile(file);
  const { content, at } = data;
  if (!isMap(content)) throw new MollyError('BAD_INPUT', `${at('')} must be a map of settings.`);
  const given = new Map<string, Given>();
  for (const [name, value] of Object.entries(content)) {
    // One file serves every command, so a setting of the server's is no mistake in another.
    if (!Object.hasOwn(SERVE_SETTINGS, name) && name !== 'url')
      throw new MollyError('BAD_INPUT', `${at(name)} is not a setting. See "mollydb serve --help".`);
    if (value !== null) given.set(name, { value, source: at(name), base: path.dirname(file), file: data });
  }
  return given;
}

/** Each setting comes from its flag, else its variable, else the file that NAME_FILE names, else the config file. */
export async function readSettings<Table extends SettingTable>(
  command: Command,
  table: Table,
  environment: Environment,
): Promise<ValuesOf<Table>> {
  const outside = (name: string, setting: Setting): Given | undefined =>
    fromFlag(command, name) ?? fromEnvironment(environment, name, setting);
  const config = outside('config', CONFIG);
  const inFile = config ? await readConfigFile((await convert(CONFIG, config)) as string) : undefined;
  const values = Object.entries(table).map(async ([name, setting]) => {
    const value = setting.fallback ?? (isList(setting) ? [] : setting.kind === 'flag' ? false : undefined);
    const given = outside(name, setting) ?? inFile?.get(name) ?? { value, source: name };
    return [name, given.value === undefined ? undefined : await convert(setting, given)];
  });
  return Object.fromEntries(await Promise.all(values)) as ValuesOf<Table>;
}

function shown({ kind, isSecret }: Setting, value: unknown): unknown {
  if (value === undefined) return null;
  if (kind !== 'storages') return isSecret ? '***' : value;
  return Object.fromEntries(
    (value as DeclaredStorage[]).map(({ name, path, options }) => [
      name,
      { path: publicPath(path) === path ? path : '***', options },
    ]),
  );
}

/** YAML that `--config` reads. JSON's spelling of each value is YAML's too. */
export function printSettings(table: SettingTable, values: Readonly<Record<string, unknown>>): string {
  return Object.entries(table)
    .map(([name, setting]) => `${name}: ${JSON.stringify(shown(setting, values[name]))}\n`)
    .join('');
}
