import { SETTINGS_FILE } from './options.js';
import type { FormatName } from './reading.js';

/** Where two files share a name, the one whose extension comes first here has it. */
const EXTENSIONS: ReadonlyMap<string, FormatName> = new Map([
  ['yml', 'YAML'],
  ['yaml', 'YAML'],
  ['json', 'JSON'],
  ['toml', 'TOML'],
  ['properties', 'PROPERTIES'],
  ['ini', 'INI'],
  ['env', 'ENV'],
]);
const RANKS = [...EXTENSIONS.keys()];
const SCHEMA_SUFFIX = '.schema.json';

function extensionOf(file: string): string {
  const dot = file.lastIndexOf('.');
  return dot === -1 ? '' : file.slice(dot + 1).toLowerCase();
}

/** Whether a file or folder of this name is passed over, with all under it. */
export function isIgnoredName(name: string): boolean {
  return name.startsWith('.') || name === 'node_modules';
}

export function isSchemaFile(file: string): boolean {
  return file.toLowerCase().endsWith(SCHEMA_SUFFIX);
}

export function formatOf(file: string): FormatName | undefined {
  return EXTENSIONS.get(extensionOf(file));
}

/** Whether a path, relative to its storage, is a document, a schema or the settings. No such path leads out of it. */
export function isTrackedFile(file: string): boolean {
  if (file === SETTINGS_FILE) return true;
  return formatOf(file) !== undefined && file.split('/').every((name) => name !== '' && !isIgnoredName(name));
}

/** The name of the document that a file holds, or that a schema file describes. */
export function baseName(file: string): string {
  return file.slice(0, isSchemaFile(file) ? -SCHEMA_SUFFIX.length : file.lastIndexOf('.'));
}

export function extensionRank(file: string): number {
  return RANKS.indexOf(extensionOf(file));
}
