import type { Command } from 'commander';
import { type Address, splitProfiles } from '../../model/path.js';
import type { InstanceFlags } from '../flags.js';
import { ask } from './remote-command.js';

export interface Named {
  readonly name: string;
}

/** The API's lists take such a name for a filter, and answer all that it matches. */
export const isPattern = (name: string): boolean => name === 'any' || name.includes('*');

/** Whether a list's item is what was asked for by name. The server finds a plain name in any letter case. */
export const isMeant = (found: string, asked: string): boolean => found === asked || !isPattern(asked);

/** Some fields of the storage of this very name. They may use `$document`, if that is given. */
export async function askStorage<Fields>(
  command: Command,
  storage: string,
  fields: string,
  document?: string | null,
): Promise<Fields | undefined> {
  const query = `query ($storage: String${document === undefined ? '' : ', $document: String'}) {
    storageList(name: $storage) { name ${fields} } }`;
  const { storageList } = await ask<{ storageList: (Fields & Named)[] }>(command, query, { storage, document });
  return storageList.find(({ name }) => isMeant(name, storage));
}

/** Some fields of the document of this very name. */
export async function askDocument<Fields>(
  command: Command,
  storage: string,
  document: string,
  fields: string,
): Promise<(Fields & Named) | undefined> {
  type Found = { documents: (Fields & Named)[] };
  const found = await askStorage<Found>(command, storage, `documents(name: $document) { name ${fields} }`, document);
  return found?.documents.find(({ name }) => isMeant(name, document));
}

/** Some fields of the configs that the server keeps for an application, or with null for all. */
export async function askKeptConfigs<Fields>(
  command: Command,
  storage: string,
  application: string | null,
  fields: string,
): Promise<Fields[]> {
  type Found = { configs: (Fields & { document: string })[] };
  const list = `configs(document: $document) { document ${fields} }`;
  const found = await askStorage<Found>(command, storage, list, application);
  return found?.configs.filter(({ document }) => application === null || isMeant(document, application)) ?? [];
}

/** Some fields of a config, as an instance gets it. They may use `$key`. */
export async function findConfig<Fields>(
  command: Command,
  { storage, document, profiles = '', key }: Address,
  { instance, label }: InstanceFlags,
  fields: string,
): Promise<Fields | null> {
  const query = `query ($storage: String!, $document: String!, $profiles: [String!], $instance: String, $labels: JSON${fields.includes('$key') ? ', $key: String!' : ''}) {
    config(storage: $storage, document: $document, profiles: $profiles, instance: $instance, labels: $labels) { ${fields} } }`;
  const variables = { storage, document, profiles: splitProfiles(profiles), instance, labels: label, key };
  return (await ask<{ config: Fields | null }>(command, query, variables)).config;
}
