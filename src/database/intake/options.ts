import { checkEncoding } from '../../formats/encoding.js';
import { MollyError } from '../../model/errors.js';
import { compileBranchGlobs } from '../../model/glob.js';
import { isWithin, type Leaf, segmentsOf } from '../../model/leaf.js';
import { nearest } from '../../model/nearest.js';
import type { StorageOptions } from '../../model/options.js';
import { quote, splitProfiles } from '../../model/path.js';
import type { Finding } from '../../model/problem.js';
import type { Reading } from '../../model/reading.js';
import { isBranch, type Json, toJson } from '../../model/value.js';

/** As the API takes them. */
export type GivenOptions = { readonly [Name in keyof StorageOptions]: StorageOptions[Name] | null };

const LONGEST_POLL_SECONDS = 7 * 24 * 3600;
const MOST_ENVIRONMENTS = 100;
const LONGEST_ENVIRONMENT_BYTES = 200;

const KINDS = {
  readOnly: 'boolean',
  exclude: 'list',
  sensitive: 'list',
  pollSeconds: 'number',
  environments: 'list',
  strict: 'boolean',
  encoding: 'string',
} as const satisfies Record<keyof StorageOptions, string>;

const WANTED = {
  boolean: 'true or false',
  number: 'a number',
  string: 'a name',
  list: 'a list of strings, such as [a, "b,c", "*d*"]',
};

function checkEnvironment(given: string): string {
  const environment = splitProfiles(given).join(',');
  const isFit = /^[^\s\p{Cc}*!&|()]+$/u.test(environment);
  if (isFit && Buffer.byteLength(environment) <= LONGEST_ENVIRONMENT_BYTES) return environment;
  throw new MollyError(
    'BAD_INPUT',
    `${quote(given)} is no environment. Name profiles, joined with commas as in "prod,eu", in at most ${LONGEST_ENVIRONMENT_BYTES} bytes.`,
  );
}

/** Drops what was left out or null, so that equal options compare equal. */
export function checkOptions(given: GivenOptions): StorageOptions {
  const { readOnly, exclude, sensitive, pollSeconds, environments, strict, encoding } = given;
  if (
    typeof pollSeconds === 'number' &&
    !(pollSeconds === 0 || (pollSeconds >= 0.01 && pollSeconds <= LONGEST_POLL_SECONDS))
  ) {
    throw new MollyError('BAD_INPUT', `pollSeconds must be from 0.01 to ${LONGEST_POLL_SECONDS}, or 0 for no polling.`);
  }
  if (environments && environments.length > MOST_ENVIRONMENTS)
    throw new MollyError('BAD_INPUT', `A storage may have at most ${MOST_ENVIRONMENTS} environments.`);
  compileBranchGlobs(sensitive ?? [], '.');
  compileBranchGlobs(exclude ?? [], '/');
  if (typeof encoding === 'string') checkEncoding(encoding);
  return {
    readOnly: readOnly ?? undefined,
    exclude: exclude ?? undefined,
    sensitive: sensitive ?? undefined,
    pollSeconds: pollSeconds ?? undefined,
    environments: environments?.length ? [...new Set(environments.map(checkEnvironment))] : undefined,
    strict: strict ?? undefined,
    encoding: encoding ?? undefined,
  };
}

/** The options of a storage that is registered again. With `merge` a null takes one away. */
export function optionsAfter(
  was: StorageOptions,
  given: GivenOptions | null | undefined,
  merge: boolean,
): StorageOptions {
  if (!given) return checkOptions(was);
  if (!merge) return checkOptions({ ...given, sensitive: given.sensitive ?? was.sensitive });
  const named = Object.entries(given).filter(([, value]) => value !== undefined);
  return checkOptions({ ...was, ...Object.fromEntries(named) });
}

/** A field's value from its leaves: null if it is left empty. */
function fieldOf(name: string, leaves: readonly Leaf[]): Json {
  if (!Object.hasOwn(KINDS, name)) {
    const names = Object.keys(KINDS);
    const [likely] = nearest(name, names);
    const advice = likely ? `Did you mean ${likely}?` : `Write a map of ${names.join(', ')}.`;
    throw new MollyError('BAD_INPUT', `${quote(name)} is not a setting of a storage. ${advice}`);
  }
  const kind = KINDS[name as keyof StorageOptions];
  const wrong = new MollyError('BAD_INPUT', `${name} must be ${WANTED[kind]}.`);
  const [first] = leaves;
  if (!first || leaves.some(({ tag }) => tag !== undefined)) throw wrong;
  if (first.key === name && leaves.length === 1) {
    const value = toJson(first);
    if (value === null || (kind === 'list' ? first.type === 'LIST' : typeof value === kind)) return value;
    throw wrong;
  }
  const isItem = (leaf: Leaf, i: number): boolean =>
    leaf.key === `${name}.${i}` && leaf.type !== 'NULL' && !isBranch(leaf);
  if (kind !== 'list' || !leaves.every(isItem)) throw wrong;
  return leaves.map(({ text }) => text);
}

/** What the settings file says, from its reading as a document. */
export function settingsOf({ parts, warnings }: Reading): { reading: Reading } | { errors: Finding[] } {
  // The second of two equal fields would take the first one's protections away.
  const errors = warnings.flatMap((found): Finding[] =>
    found.code === 'DUPLICATE_KEY' ? [{ ...found, severity: 'ERROR' }] : [],
  );
  const leaves = parts.flatMap((part) => part.leaves).filter(({ key, type }) => key !== '' || type !== 'MAP');
  const given: Record<string, Json> = {};
  for (const name of new Set(leaves.map((leaf) => String(segmentsOf(leaf)[0] ?? '')))) {
    const own = leaves.filter(({ key }) => isWithin(key, name));
    try {
      const value = fieldOf(name, own);
      checkOptions({ [name]: value });
      given[name] = value;
    } catch (error) {
      if (!(error instanceof MollyError)) throw error;
      errors.push({ severity: 'ERROR', code: 'SETTINGS', message: error.message, line: own[0]?.line, column: 1 });
    }
  }
  return errors.length > 0 ? { errors } : { reading: { parts: [], warnings, settings: checkOptions(given) } };
}
