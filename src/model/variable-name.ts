import { MollyError } from './errors.js';
import { quote } from './path.js';

/** `db.port` is `DB_PORT`, and `hosts[0]` is `HOSTS_0`. */
export function variableName(key: string): string {
  const name = key
    .replace(/\[(\d+)\]/g, '.$1')
    .replace(/[^A-Za-z\d_]/gu, '_')
    .toUpperCase();
  return /^[A-Z_]/.test(name) ? name : `_${name}`;
}

/**
 * The variable of each key, by key. A key in `asWritten` is its own name, if a shell can take it.
 * Throws BAD_INPUT if two keys would share one.
 */
export function variableNames(keys: Iterable<string>, asWritten?: ReadonlySet<string>): Map<string, string> {
  const owners = new Map<string, string>();
  for (const key of keys) {
    if (key === '') throw new MollyError('BAD_INPUT', 'A value with no key has no name to give a variable.');
    const name = asWritten?.has(key) && /^[A-Za-z_]\w*$/.test(key) ? key : variableName(key);
    const owner = owners.get(name);
    if (owner !== undefined)
      throw new MollyError(
        'BAD_INPUT',
        `The keys ${quote(owner)} and ${quote(key)} would both be the variable ${name}. Rename one.`,
      );
    owners.set(name, key);
  }
  return new Map([...owners].map(([name, key]) => [key, name]));
}
