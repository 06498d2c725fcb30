import type { Copy } from '../../client/copy.js';
import { MollyError } from '../../model/errors.js';
import { formatOf } from '../../model/file-name.js';
import { quote } from '../../model/path.js';
import { variableName } from '../../model/variable-name.js';

export type Variables = Readonly<Record<string, string>>;

/** Linux starts no program that has a longer one. */
const LONGEST_VARIABLE_BYTES = 128 * 1024;
const TOKEN_VARIABLES = ['MOLLYDB_TOKEN', 'MOLLYDB_TOKEN_FILE'];

/** The key behind each variable. A key of an `.env` file has its name as written, and the usual one if that is free. */
function keysByName(copy: Copy): Map<string, string> {
  const isAsWritten = new Set(
    copy.served.properties
      .filter(({ key, file }) => file && formatOf(file) === 'ENV' && copy.leaves.has(key) && !/[=\0]/.test(key))
      .map(({ key }) => key),
  );
  const keys = new Map([...isAsWritten].map((key) => [key, key]));
  const ambiguous = new Set<string>();
  for (const key of copy.leaves.keys()) {
    if (key === '') throw new MollyError('BAD_INPUT', 'A value with no key has no name to give a variable.');
    const name = variableName(key);
    const owner = keys.get(name) ?? key;
    keys.set(name, owner);
    if (owner === key) continue;
    const asWritten = [owner, key].filter((each) => isAsWritten.has(each)).length;
    // An `.env` key has the value of the key that it overrides.
    const agrees = copy.text(owner) === copy.text(key);
    if (asWritten === 0 || (asWritten === 1 && !agrees)) {
      throw new MollyError(
        'BAD_INPUT',
        `The keys ${quote(owner)} and ${quote(key)} would both be the variable ${name}. Rename one.`,
      );
    }
    if (!agrees && owner !== name) ambiguous.add(name);
  }
  for (const name of ambiguous) keys.delete(name);
  return keys;
}

export function variablesOf(copy: Copy, prefix: string): Variables {
  copy.checkVisible('');
  const entries = [...keysByName(copy)].map(([name, key]) => {
    const text = copy.text(key) ?? '';
    if (text.includes('\0') || Buffer.byteLength(`${prefix}${name}=${text}`) >= LONGEST_VARIABLE_BYTES) {
      throw new MollyError(
        'BAD_INPUT',
        `${quote(key)} can't be a variable: it has a zero character, or is longer than 128 KiB.`,
      );
    }
    return [prefix + name, text];
  });
  return Object.fromEntries(entries);
}

/** What `run` was started with, less its token. On Windows `Path` and `PATH` are one name. */
export class Inherited {
  readonly #fold: (name: string) => string;
  readonly #entries = new Map<string, readonly [name: string, text: string | undefined]>();

  constructor(environment: NodeJS.ProcessEnv, platform = process.platform) {
    this.#fold = platform === 'win32' ? (name) => name.toUpperCase() : (name) => name;
    for (const entry of Object.entries(environment)) this.#entries.set(this.#fold(entry[0]), entry);
    for (const name of TOKEN_VARIABLES) this.#entries.delete(name);
  }

  get(name: string): string | undefined {
    return this.#entries.get(this.#fold(name))?.[1];
  }

  /** The program's environment. */
  with(variables: Variables): NodeJS.ProcessEnv {
    const entries = new Map(this.#entries);
    for (const entry of Object.entries(variables)) entries.set(this.#fold(entry[0]), entry);
    return Object.fromEntries(entries.values());
  }
}
