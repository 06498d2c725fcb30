import fs from 'node:fs';
import path from 'node:path';
import { MollyError } from '../../model/errors.js';
import { formatOf } from '../../model/file-name.js';
import { SETTINGS_FILE } from '../../model/options.js';

/** A directory that stands for the storage of its name. */
export interface Source {
  readonly name: string;
  /** As the user wrote it, to start the paths in messages. */
  readonly directory: string;
  /** The files asked for, or undefined for all. */
  files: Set<string> | undefined;
}

const isRead = (file: string): boolean =>
  file === SETTINGS_FILE || (formatOf(file) !== undefined && !file.startsWith('.'));

/** One that can't be listed is reported when it is read. */
function namesIn(directory: string): string[] {
  try {
    return fs.readdirSync(directory).filter((name) => !name.startsWith('.'));
  } catch {
    return [];
  }
}

/** Read as one storage, a folder of storages would pass with their environments unchecked and their secrets shown. */
function checkIsOneStorage(directory: string): void {
  const hasSettings = (folder: string): boolean => fs.existsSync(path.join(directory, folder, SETTINGS_FILE));
  const inner = hasSettings('') ? undefined : namesIn(directory).find(hasSettings);
  if (inner === undefined) return;
  throw new MollyError(
    'BAD_INPUT',
    `${path.join(directory, inner)} has a ${SETTINGS_FILE}, so it is a storage of its own. Pass ${path.join(directory, '*')}, or NAME=${directory} to read it all as one.`,
  );
}

/** A file that is no document is passed over, as a shell's `config/*` gives a README too, unless nothing else is left. */
export function sourcesOf(args: readonly string[]): Map<string, Source> {
  const sources = new Map<string, Source>();
  for (const arg of args) {
    const [, given, location = arg] = (!fs.existsSync(arg) && /^([^=/]+)=(.+)$/.exec(arg)) || [];
    const stats = fs.statSync(location, { throwIfNoEntry: false });
    if (!stats) throw new MollyError('NOT_FOUND', `${location} does not exist.`);
    const file = stats.isDirectory() ? undefined : path.basename(location);
    if (file && !isRead(file)) continue;
    if (!file && given === undefined) checkIsOneStorage(location);
    const directory = file ? path.dirname(location) : location;
    const isHere = (source: Source): boolean => path.resolve(source.directory) === path.resolve(directory);
    let name = given ?? (path.basename(path.resolve(directory)) || 'root');
    // A second directory of one name is checked too, but references lead to the first.
    for (let taken = sources.get(name); taken && !isHere(taken); taken = sources.get(name)) name += '~';
    const source = sources.get(name) ?? { name, directory, files: new Set() };
    source.files = file === undefined ? undefined : source.files?.add(file);
    sources.set(name, source);
  }
  if (sources.size > 0) return sources;
  throw new MollyError(
    'BAD_INPUT',
    `${args[0]} is no document: its name must end in .yml, .yaml, .json, .toml, .properties, .ini or .env, and not start with a dot.`,
  );
}

/** A file's path as the user would write it. */
export const shownPath = (sources: ReadonlyMap<string, Source>, storage: string, file = ''): string =>
  path.join(sources.get(storage)?.directory ?? storage, file);
