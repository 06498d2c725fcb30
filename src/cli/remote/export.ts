import type { Command } from 'commander';
import { MollyError } from '../../model/errors.js';
import { type Address, formatPath, quote } from '../../model/path.js';
import { HIDDEN } from '../../model/value.js';
import { verbatim, warn } from '../output.js';
import { isMeant, type Named } from './by-name.js';
import { notFound } from './missing.js';
import { reportProblems } from './problems.js';
import { askConfig, HEALTH, type Health, type ReaderFlags, readerAddress, warnIfStale } from './reader.js';
import { ask } from './remote-command.js';

interface Rendered extends Health {
  readonly render: string;
  readonly resolved: boolean;
}

/** Asking whether a document is resolved costs as much as rendering it, so only one with an error is asked again. */
async function renderDocument(
  command: Command,
  address: Address,
  fields: string,
  isDoubted = false,
): Promise<Rendered> {
  const query = `query ($storage: String, $document: String, $path: String) {
    storageList(name: $storage) { name documents(name: $document) { name ${fields} } } property(path: $path) { resolved } }`;
  type Found = { storageList: (Named & { documents: (Named & Rendered)[] })[]; property: { resolved: boolean } | null };
  const path = isDoubted ? formatPath(address) : undefined;
  const { storageList, property } = await ask<Found>(command, query, { ...address, path });
  const storage = storageList.find(({ name }) => isMeant(name, address.storage));
  const document = storage?.documents.find(({ name }) => isMeant(name, address.document));
  if (!document) throw await notFound(command, address);
  if (!isDoubted && document.problems.some(({ severity }) => severity === 'ERROR'))
    return renderDocument(command, address, fields, true);
  return { ...document, resolved: property?.resolved ?? true };
}

export async function exportText(
  target: string,
  flags: ReaderFlags & { readonly format: string },
  command: Command,
): Promise<void> {
  const address = readerAddress(target, undefined, flags);
  if (address.key !== '')
    throw new MollyError('BAD_INPUT', `${quote(target)} names a key. Use "mollydb get" for one branch.`);
  const fields = `${HEALTH} render(format: ${flags.format.toUpperCase()})`;
  const { stale, problems, render, resolved } =
    address.profiles === undefined
      ? await renderDocument(command, address, fields)
      : await askConfig<Rendered>(command, address, flags, `${fields} resolved`);
  reportProblems(problems);
  warnIfStale(address, stale);
  if (!resolved) throw new MollyError('INVALID_DOCUMENT', 'Nothing was exported, as it is not fully resolved.');
  if (
    render.includes(HIDDEN.text) &&
    !(await ask<{ viewer: { secrets: boolean } }>(command, '{ viewer { secrets } }')).viewer.secrets
  )
    warn('Sensitive values read as ***, as this token lacks the secrets right.');
  process.stdout.write(verbatim(render));
}
