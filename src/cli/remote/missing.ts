import type { Command } from 'commander';
import { MollyError } from '../../model/errors.js';
import { branchesOf } from '../../model/leaf.js';
import { nearest } from '../../model/nearest.js';
import { documentPath, quote, splitProfiles } from '../../model/path.js';
import type { InstanceFlags } from '../flags.js';
import { ask } from './remote-command.js';
import { shortPath, type Target } from './targets.js';

interface Named {
  readonly name: string;
}

interface Keys {
  readonly properties: readonly { readonly key: string }[];
}

export function missing(what: string, name: string, candidates: Iterable<string> = [], within?: string): MollyError {
  const near = nearest(name, candidates).map(quote);
  const where = within === undefined ? '' : ` in ${within}`;
  const hint = near.length > 0 ? ` Did you mean ${near.join(' or ')}?` : '';
  return new MollyError('NOT_FOUND', `There is no ${what} ${quote(name)}${where}.${hint}`);
}

/** The keys of a document's or a config's leaves, or undefined if there is no such one. */
export async function keysOf(
  command: Command,
  { storage, document, profiles }: Target,
  { instance, label }: InstanceFlags = {},
): Promise<string[] | undefined> {
  const head = 'query ($storage: String!, $document: String!';
  const { config, storageList } = await ask<{ config?: Keys | null; storageList?: { documents: Keys[] }[] }>(
    command,
    profiles === undefined
      ? `${head}) { storageList(name: $storage) { documents(name: $document) { properties { key } } } }`
      : `${head}, $profiles: [String!], $instance: String, $labels: JSON) {
          config(storage: $storage, document: $document, profiles: $profiles, instance: $instance, labels: $labels) { properties { key } } }`,
    { storage, document, profiles: profiles && splitProfiles(profiles), instance, labels: label },
  );
  return (config ?? storageList?.[0]?.documents[0])?.properties.map(({ key }) => key);
}

/** The names of a storage's documents and applications, of which a token may see only the one kind. */
export async function namesIn(command: Command, storage: string): Promise<string[]> {
  const { storageList } = await ask<{ storageList: { documents: Named[]; applications: string[] }[] }>(
    command,
    'query ($storage: String) { storageList(name: $storage) { documents { name } applications } }',
    { storage },
  );
  return [
    ...new Set(
      storageList.flatMap(({ documents, applications }) => [...documents.map(({ name }) => name), ...applications]),
    ),
  ];
}

export async function storageNames(command: Command): Promise<string[]> {
  const { storageList } = await ask<{ storageList: Named[] }>(command, '{ storageList { name } }');
  return storageList.map(({ name }) => name);
}

/** Which of the target's storage, document and key is not there, as far as the token can see. */
export async function findMissing(command: Command, target: Target): Promise<MollyError | undefined> {
  const { storage, document, profiles, key } = target;
  const storages = await storageNames(command);
  if (!storages.includes(storage)) return missing('storage', storage, storages);
  if (document === undefined) return undefined;
  const names = await namesIn(command, storage);
  const name = [document, ...names.filter((one) => one.toLowerCase() === document.toLowerCase())].find((one) =>
    names.includes(one),
  );
  if (name === undefined) return missing('document', document, names, storage);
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
  if (!inConfig.includes(key)) return missing('key', key, keys, place);
  const hint = 'Another layer sets it, so reading it needs --profile.';
  return new MollyError('NOT_FOUND', `There is no key ${quote(key)} in ${place} itself. ${hint}`);
}

/** The error for a target that the server had nothing for. */
export async function notFound(command: Command, target: Target): Promise<MollyError> {
  const { storage, document = '', profiles, key = '' } = target;
  return (
    (await findMissing(command, target)) ??
    missing('property', key, [], shortPath(documentPath(storage, document, profiles)))
  );
}

export async function checkExists(command: Command, target: Target): Promise<void> {
  const error = await findMissing(command, target);
  if (error) throw error;
}
