import type { Command } from 'commander';
import { nearest } from '../../model/nearest.js';
import { quote } from '../../model/path.js';
import { ask } from './remote-command.js';
import { targetOf } from './targets.js';

/** Those of the storages that a name or a glob picks, or of all. */
export async function environmentsOf(command: Command, storage: string | undefined): Promise<string[]> {
  const query = 'query ($storage: String) { storageList(name: $storage) { environments } }';
  const { storageList } = await ask<{ storageList: { environments: string[] }[] }>(command, query, { storage });
  return [...new Set(storageList.flatMap(({ environments }) => environments))];
}

/** Why the server keeps no changes for a selector's profiles, if it keeps none. */
export async function whyNotKept(command: Command, selector: string | undefined): Promise<string | undefined> {
  if (selector === undefined) return undefined;
  const { storage, profiles } = targetOf(selector);
  if (profiles === undefined || profiles.includes('*')) return undefined;
  const environments = await environmentsOf(command, storage);
  if (environments.length === 0 || environments.includes(profiles)) return undefined;
  const [near] = nearest(profiles, environments);
  const hint = near ? `Did you mean ${quote(near)}?` : `Its environments are ${environments.map(quote).join(', ')}.`;
  return `${quote(profiles)} is no environment of ${storage}, so it has no history and no hooks. ${hint}`;
}
