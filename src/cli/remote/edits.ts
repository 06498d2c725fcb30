import type { Command } from 'commander';
import { MollyError } from '../../model/errors.js';
import { formatPath, quote } from '../../model/path.js';
import { type Json, numberValue, plainValue, toJson } from '../../model/value.js';
import { warn } from '../output.js';
import { readInput, readSecret } from './input.js';
import { findMissing, Missing, namesIn } from './missing.js';
import { addressOf, documentOf, type Target, targetOf } from './targets.js';
import { apply, showWrite, type WriteFlags, type Written, withoutValues, write } from './write.js';

interface SetFlags extends WriteFlags {
  readonly type: 'auto' | 'string' | 'json';
  readonly stdin?: boolean;
}

/** JSON's numbers are floats, and one that a float can't hold would be written as another, or as null. */
function parseExactly(text: string): Json {
  let json: Json;
  try {
    json = JSON.parse(text) as Json;
  } catch {
    throw new MollyError('BAD_INPUT', 'With --type json the value must be JSON.');
  }
  const numbers = text.replace(/"(?:[^"\\]|\\.)*"/g, '').match(/-?\d[\d.e+-]*/gi) ?? [];
  if (numbers.every((number) => numberValue(number, 'FLOAT').type === 'FLOAT')) return json;
  throw new MollyError('BAD_INPUT', 'A number in the value would lose digits. Put it in quotes, to write it as text.');
}

function typed(text: string, type: SetFlags['type']): Json {
  if (type === 'json') return parseExactly(text);
  const value = plainValue(text);
  // A number that would be respelled, such as the version 1.10, is kept as text.
  const isRespelled = (value.type === 'INT' || value.type === 'FLOAT') && String(toJson(value)) !== text;
  return type === 'string' || text === '' || isRespelled ? text : toJson(value);
}

/** Makes one edit. If something is not there, the error says which name is wrong. */
async function edit(command: Command, target: Target, one: object, flags: WriteFlags): Promise<Written> {
  try {
    return await apply(command, [one], flags);
  } catch (error) {
    if (!(error instanceof MollyError) || error.code !== 'NOT_FOUND') throw error;
    const better = await findMissing(command, target);
    if (!(better instanceof Missing && better.hasNear)) throw error;
    // To follow the hint from a layer to its application would change every environment.
    const { storage, document = '' } = target;
    const names = await namesIn(command, storage);
    const isNewLayer = !names.includes(document) && names.some((name) => document.startsWith(`${name}-`));
    if (!isNewLayer) throw better;
    const layers = names.filter((name) => !document.startsWith(`${name}-`));
    const { message } = new Missing('document', document, layers, storage);
    throw new MollyError('NOT_FOUND', `${message} A new layer is made with "mollydb put ${storage}/${document}.yml".`);
  }
}

export async function set(
  target: string,
  second: string | undefined,
  third: string | undefined,
  flags: SetFlags,
  command: Command,
): Promise<void> {
  const words = [second, third].filter((word) => word !== undefined);
  const key = targetOf(target).key === undefined ? words.shift() : undefined;
  const address = addressOf(target, key);
  if ((key ?? targetOf(target).key) === undefined || words.length !== (flags.stdin ? 0 : 1))
    throw new MollyError('BAD_INPUT', 'Give STORAGE/DOCUMENT KEY or a whole path, and then a value or --stdin.');
  const type = flags.stdin && command.getOptionValueSource('type') === 'default' ? 'string' : flags.type;
  const path = formatPath(address);
  const value = typed(words[0] ?? (await readSecret()), type);
  const written = await edit(command, { ...address, key: undefined }, { set: { path, value } }, flags);
  showWrite(flags.stdin ? withoutValues(written) : written, flags);
  if (flags.stdin && written.changes.some((change) => change.path === path && !change.sensitive))
    warn(`${quote(address.key)} is not sensitive. Add it to the storage's sensitive globs, or tag it !sensitive.`);
}

export async function remove(
  target: string,
  key: string | undefined,
  flags: WriteFlags & { readonly document?: boolean },
  command: Command,
): Promise<void> {
  const address = addressOf(target, key);
  if ((address.key === '') !== Boolean(flags.document))
    throw new MollyError('BAD_INPUT', 'Give a key to delete, or else --document to delete the whole file.');
  const one = flags.document ? { deleteDocument: documentOf(target) } : { delete: formatPath(address) };
  const written = await edit(command, address, one, flags);
  // The API accepts a key that is not there, which here would hide a misspelling.
  const absent = written.changes.length === 0 && !flags.document && (await findMissing(command, address));
  if (absent) throw absent;
  showWrite(written, flags);
}

export async function put(target: string, flags: WriteFlags, command: Command): Promise<void> {
  const { storage, document: file } = documentOf(target);
  showWrite(
    await edit(command, { storage }, { putDocument: { storage, file, text: await readInput() } }, flags),
    flags,
  );
}

export async function rollback(target: string, revision: number, flags: WriteFlags, command: Command): Promise<void> {
  const place = targetOf(target);
  const variables = {
    ...(place.document === undefined && !place.key && !place.profiles ? place : documentOf(target)),
    revision,
  };
  const call = 'rollback(storage: $storage, document: $document, toRevision: $revision';
  const types = '$storage: String!, $document: String, $revision: Int!';
  showWrite(await write(command, { call, types, variables }, flags), flags);
}

export async function revert(revision: number, flags: WriteFlags, command: Command): Promise<void> {
  const request = { call: 'revert(revision: $revision', types: '$revision: Int!', variables: { revision } };
  showWrite(await write(command, request, flags), flags);
}
