import type { Command } from 'commander';
import { type Address, documentPath } from '../../model/path.js';
import type { Problem } from '../../model/problem.js';
import type { InstanceFlags } from '../flags.js';
import { warn } from '../output.js';
import { findConfig } from './by-name.js';
import { notFound } from './missing.js';
import { PROBLEMS, reportProblems } from './problems.js';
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

/** As `findConfig`, but it throws NOT_FOUND when there is no such config. */
export async function askConfig<Fields>(
  command: Command,
  address: Address,
  instance: InstanceFlags,
  fields: string,
): Promise<Fields> {
  const config = await findConfig<Fields>(command, address, instance, fields);
  if (!config) throw await notFound(command, { ...address, key: undefined });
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
