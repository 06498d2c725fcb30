import type { Command } from 'commander';
import { MollyError } from '../../model/errors.js';
import { type Address, formatPath } from '../../model/path.js';
import { show, verbatim } from '../output.js';
import { findMissing, Missing, notFound } from './missing.js';
import { askConfig, HEALTH, type Health, type ReaderFlags, readerAddress, warnOf } from './reader.js';
import { ask, type JsonFlag } from './remote-command.js';
import { pathOf, shortPath } from './targets.js';

interface GetFlags extends ReaderFlags, JsonFlag {
  readonly revision?: number;
}

interface Found {
  readonly property: { readonly value: string; readonly json: unknown; readonly resolved: boolean } | null;
}

const FIELDS = 'value json resolved';

async function read(command: Command, address: Address, flags: GetFlags): Promise<Found> {
  const { revision } = flags;
  if (address.profiles !== undefined && revision === undefined) {
    const fields = `${HEALTH} property(key: $key) { ${FIELDS} }`;
    const config = await askConfig<Health & Found>(command, address, flags, fields);
    warnOf(address, config);
    return config;
  }
  if (flags.instance !== undefined || flags.label)
    throw new MollyError('BAD_INPUT', 'History holds no roll-outs, so --revision takes no --instance or --label.');
  const query = `query ($path: String, $revision: Int) { property(path: $path, atRevision: $revision) { ${FIELDS} } }`;
  return ask<Found>(command, query, { path: formatPath(address), revision });
}

export async function get(target: string, key: string | undefined, flags: GetFlags, command: Command): Promise<void> {
  const address = readerAddress(target, key, flags);
  const { property } = await read(command, address, flags);
  if (!property) {
    if (flags.revision === undefined) throw await notFound(command, address);
    const path = shortPath(pathOf(address));
    throw (await findMissing(command, address)) ?? new Missing('property', path, [], `revision ${flags.revision}`);
  }
  show(flags.json, property.json, () => verbatim(property.value));
  if (!property.resolved)
    throw new MollyError('INVALID_DOCUMENT', 'The value holds a reference that is dangling or circular.');
}
