import type { Command } from 'commander';
import { MollyError } from '../../model/errors.js';
import { branchesOf } from '../../model/leaf.js';
import { nearest } from '../../model/nearest.js';
import { documentPath, quote } from '../../model/path.js';
import type { InstanceFlags } from '../flags.js';
import { askDocument, askStorage, findConfig, type Named } from './by-name.js';
import { ask } from './remote-command.js';
import { shortPath, type Target } from './targets.js';

interface Keys {
  readonly properties: readonly { readonly key: string }[];
}

export class Missing extends MollyError {
  /** Whether the message suggests other names. */
  readonly hasNear: boolean;

  constructor(what: string, name: string, candidates: Iterable<string>, within?: string) {
    const near = nearest(name, candidates).map(quote);
    const where = within === undefined ? '' : ` in ${within}`;
    const hint = near.length > 0 ? ` Did you mean ${near.join(' or ')}?` : '';
    super('NOT_FOUND', `There is no ${what} ${quote(name)}${where}.${hint}`);
    this.hasNear = near.length > 0;
  }
}

/** The keys of a document's or a config's leaves, or undefined if there is no such one. */
export async function keysOf(
  command: Command,
  { storage, document = '', profiles }: Target,
  instance: InstanceFlags = {},
): Promise<string[] | undefined> {
  const fields = 'properties { key }';
  const found = await (profiles === undefined
    ? askDocument<Keys>(command, storage, document, fields)
    : findConfig<Keys>(command, { storage, document, profiles, key: '' }, instance, fields));
  return found?.properties.map(({ key }) => key);
}

/** The names of a storage's documents and applications, of which a token may see only the one kind. */
export async function namesIn(command: Command, storage: string): Promise<string[]> {
  type Found = { documents: Named[]; applications: string[] };
  const found = await askStorage<Found>(command, storage, 'documents { name } applications');
  return found ? [...new Set([...found.documents.map(({ name }) => name), ...found.applications])] : [];
}

export async function storageNames(command: Command): Promise<string[]> {
  const { storageList } = await ask<{ storageList: Named[] }>(command, '{ storageList { name } }');
  return storageList.map(({ name }) => name);
}

/** Which of the target's storage, document and key is not there, as far as the token can see. */
export async function findMissing(command: Command, target: Target): Promise<MollyError | undefined> {
  const { storage, document, profiles, key } = target;
  const storages = await storageNames(command);
  if (!storages.includes(storage)) return new Missing('storage', storage, storages);
  if (document === undefined) return undefined;
  const names = await namesIn(command, storage);
  const name = names.includes(document) ? document : names.find((one) => one.toLowerCase() === document.toLowerCase());
  if (name === undefined) return new Missing('document', document, names, storage);
  if (!key) return undefined;
  async function keysFor(profiles: string | undefined): Promise<string[]> {
    const leaves = (await keysOf(command, { ...target, document: name, profiles })) ?? [];
    return leaves.flatMap((leaf) => [...branchesOf(leaf).slice(1), leaf]);
  }
  const keys = await keysFor(profiles);
  if (keys.includes(key)) return undefined;
  const place = shortPath(documentPath(storage, name, profiles));
  // The token may not read the config, and then gets no such hint.
  const inConfig = profiles === undefined ? await keysFor('default').catch((): string[] => []) : [];
  if (!inConfig.includes(key)) return new Missing('key', key, keys, place);
  const hint = 'Another layer sets it, so reading it needs --profile.';
  return new MollyError('NOT_FOUND', `There is no key ${quote(key)} in ${place} itself. ${hint}`);
}

/** The error for a target that the server had nothing for. */
export async function notFound(command: Command, target: Target): Promise<MollyError> {
  const { storage, document = '', profiles, key = '' } = target;
  return (
    (await findMissing(command, target)) ??
    new Missing('property', key, [], shortPath(documentPath(storage, document, profiles)))
  );
}

export async function checkExists(command: Command, target: Target): Promise<void> {
  const error = await findMissing(command, target);
  if (error) throw error;
}
