import { isDeepStrictEqual } from 'node:util';
import { replaceFile } from '../../client/replace-file.js';
import type { Accepted } from '../../client/replica.js';
import { codeOf, MollyError, messageOf } from '../../model/errors.js';
import { someOf } from '../output.js';
import type { Inherited, Variables } from './environment.js';
import type { Outside } from './outside.js';
import { say } from './say.js';
import { addressesIn, fill, nearMiss, type TemplateFile } from './templates.js';

const MOST_NAMED_KEYS = 10;

/** All that the program is given, and what that was made from. */
export interface Provision {
  readonly config: Accepted<Variables>;
  readonly files: ReadonlyMap<string, string>;
  /** The text of each key of the config, and of each path outside it that a template reads. */
  readonly inputs: ReadonlyMap<string, string | undefined>;
}

/** Only a change of its variables or files is a change to the program. */
export const isSame = (a: Provision, b: Provision): boolean =>
  isDeepStrictEqual([a.config.value, a.files], [b.config.value, b.files]);

/** The keys that differ, for a message. */
export function changedKeys({ inputs: before }: Provision, { inputs: after }: Provision): string {
  const keys = [...new Set([...after.keys(), ...before.keys()])].filter((key) => before.get(key) !== after.get(key));
  return someOf(keys, MOST_NAMED_KEYS) || 'the names of variables';
}

/** If one can't be written, the others get back what they held in `previous`. */
export function writeFiles({ files }: Provision, previous?: Provision): void {
  const written: string[] = [];
  for (const [file, text] of files) {
    try {
      replaceFile(file, text);
      written.push(file);
    } catch (error) {
      for (const [other, before] of previous?.files ?? []) if (written.includes(other)) replaceFile(other, before);
      throw new MollyError('BAD_INPUT', `${file} can't be written: ${codeOf(error) ?? messageOf(error)}.`);
    }
  }
}

export function createProvider(
  templates: readonly TemplateFile[],
  outside: Outside,
  inherited: Inherited,
): (config: Accepted<Variables>) => Promise<Provision> {
  const warned = new Set<string>();
  return async (config) => {
    const { copy } = config;
    const properties = await outside.read(addressesIn(templates, copy));
    const files = templates.map((template): [string, string] => [
      template.output,
      fill(template, copy, properties, inherited, (key) => {
        const warning = nearMiss(template.input, key, copy);
        if (warning && !warned.has(warning)) say(`warning: ${warning}`);
        if (warning) warned.add(warning);
      }),
    ]);
    const inputs = [...copy.leaves, ...properties].map(([key, found]) => [key, found?.value] as const);
    return { config, files: new Map(files), inputs: new Map(inputs) };
  };
}
