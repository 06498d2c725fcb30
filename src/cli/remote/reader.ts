import type { Command } from 'commander';
import { type Address, documentPath, splitProfiles } from '../../model/path.js';
import type { Problem } from '../../model/problem.js';
import type { InstanceFlags } from '../flags.js';
import { warn } from '../output.js';
import { notFound } from './missing.js';
import { PROBLEMS, reportProblems } from './problems.js';
import { ask } from './remote-command.js';
import { addressOf, type ProfileFlag, shortPath } from './targets.js';

export type ReaderFlags = ProfileFlag & InstanceFlags;

export interface Health {
  readonly stale: boolean;
  readonly problems: readonly Problem[];
}

export const HEALTH = `stale ${PROBLEMS}`;

/** Only a config has roll-outs, so to name an instance is to ask for one. */
export function readerAddress(target: string, key: string | undefined, flags: ReaderFlags): Address {
  const address = addressOf(target, key, flags.profile);
  const isInstance = flags.instance !== undefined || flags.label !== undefined;
  return isInstance ? { ...address, profiles: address.profiles ?? 'default' } : address;
}

/** Some fields of a config, which may use `$key`. Throws NOT_FOUND when there is no such config. */
export async function askConfig<Fields>(
  command: Command,
  { storage, document, profiles = '', key }: Address,
  { instance, label }: InstanceFlags,
  fields: string,
): Promise<Fields> {
  const query = `query ($storage: String!, $document: String!, $profiles: [String!], $instance: String, $labels: JSON${fields.includes('$key') ? ', $key: String!' : ''}) {
    config(storage: $storage, document: $document, profiles: $profiles, instance: $instance, labels: $labels) { ${fields} } }`;
  const variables = { storage, document, profiles: splitProfiles(profiles), instance, labels: label, key };
  const { config } = await ask<{ config: Fields | null }>(command, query, variables);
  if (!config) throw await notFound(command, { storage, document, profiles });
  return config;
}

export function warnIfStale({ storage, document, profiles }: Address, stale: boolean): void {
  const name = shortPath(documentPath(storage, document, profiles));
  if (stale) warn(`${name} is broken now, and this is its last good version.`);
}

/** Prints what makes an answer other than it seems: a name that matches nothing, or why the config is stale. */
export function warnOf(address: Address, { stale, problems }: Health): void {
  reportProblems(problems.filter(({ file, severity }) => !file || (stale && severity === 'ERROR')));
  warnIfStale(address, stale);
}
