import type { Command } from 'commander';
import { nearest } from '../../model/nearest.js';
import { quote } from '../../model/path.js';
import { ask } from './remote-command.js';
import { targetOf } from './targets.js';

/** Why the server keeps no changes for a selector's profiles, if it keeps none. */
export async function whyNotKept(command: Command, selector: string | undefined): Promise<string | undefined> {
  const { storage, profiles } = selector === undefined ? { storage: '', profiles: undefined } : targetOf(selector);
  if (profiles === undefined || profiles.includes('*')) return undefined;
  const { storageList } = await ask<{ storageList: { environments: string[] }[] }>(
    command,
    'query ($storage: String) { storageList(name: $storage) { environments } }',
    { storage },
  );
  const environments = [...new Set(storageList.flatMap((found) => found.environments))];
  if (storageList.length === 0 || environments.includes(profiles)) return undefined;
  const [near] = nearest(profiles, environments);
  const hint = near ? `Did you mean ${quote(near)}?` : `Its environments are ${environments.map(quote).join(', ')}.`;
  return `${quote(profiles)} is no environment of ${storage}, so it has no history and no hooks. ${hint}`;
}
