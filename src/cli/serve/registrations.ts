import { MollyError } from '../../model/errors.js';
import { locate } from '../../storages/directory/index.js';
import { isLocalDirectory } from '../../storages/kinds.js';
import { type DataFile, fieldsOf } from '../data-file.js';
import { isMap } from '../json-map.js';
import type { DeclaredStorage } from '../settings.js';

const OPTIONS = {
  readOnly: 'flag',
  exclude: 'texts',
  sensitive: 'texts',
  pollSeconds: 'text',
  environments: 'texts',
  strict: 'flag',
  encoding: 'text',
} as const;

const placeOf = (path: string, base: string): string =>
  path !== '***' && isLocalDirectory(path) ? locate(path, base) : path;

/** `NAME=PATH`. As with `--storages`, the storage keeps the options that it has. */
export function storageInFlag(text: string, source: string): DeclaredStorage {
  const [, name, path] = /^([^=:/]+)=(.+)$/s.exec(text) ?? [];
  if (!name || !path) throw new MollyError('BAD_INPUT', `${source} must be NAME=PATH.`);
  return { name, path: placeOf(path, '.') };
}

/** The config file's `register`. A storage's options stand under `options`, or beside its `path`. */
export function storagesInFile(file: DataFile, base: string): DeclaredStorage[] {
  const { register } = file.content as Readonly<Record<string, DataFile['content']>>;
  if (!isMap(register))
    throw new MollyError('BAD_INPUT', `${file.at('register')} must be a map of names, each with a path.`);
  return Object.entries(register).map(([name, entry]) => {
    const key = `register.${name}`;
    const fields = typeof entry === 'string' ? { path: entry } : entry;
    const { path, options = {}, ...beside } = fieldsOf(file, key, fields, { path: 'text', options: 'map', ...OPTIONS });
    if (!path) throw new MollyError('BAD_INPUT', `${file.at(key)} needs a path.`);
    const { pollSeconds, ...rest } = { ...beside, ...fieldsOf(file, `${key}.options`, options, OPTIONS) };
    if (pollSeconds !== undefined && !/^\d+(?:\.\d+)?$/.test(pollSeconds))
      throw new MollyError('BAD_INPUT', `${file.at(key)} has a pollSeconds that is not a number.`);
    return {
      name,
      path: placeOf(path, base),
      options: { ...rest, ...(pollSeconds && { pollSeconds: Number(pollSeconds) }) },
    };
  });
}
