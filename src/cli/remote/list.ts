import type { Command } from 'commander';
import { documentPath, splitPath } from '../../model/path.js';
import { EVERY_ENVIRONMENT, parseSelector, type Selector } from '../../model/selector.js';
import { type Cell, show, table } from '../output.js';
import { isMeant } from './by-name.js';
import { checkExists } from './missing.js';
import { askConfig, HEALTH, type Health, warnOf } from './reader.js';
import { ask, type JsonFlag } from './remote-command.js';
import { type ProfileFlag, selectorOf, shortPath } from './targets.js';

type Row = Readonly<Record<string, Cell>>;

/** A document or a config. */
interface Holder {
  readonly storage: string;
  readonly name: string;
  readonly profiles?: readonly string[];
  readonly properties: readonly (Row & { readonly key: string })[];
}

interface Listing {
  readonly rows: readonly Row[];
  readonly columns: readonly string[];
}

const PROPERTIES = 'properties { key value json type path }';

/** What the selector picks, with `fields`: documents, or with profiles the configs that the server keeps. */
async function holdersOf(command: Command, selector: Selector, fields: string): Promise<Holder[]> {
  const { storage, document, profiles } = selector;
  const list =
    profiles === undefined
      ? 'documents(name: $document) { name'
      : 'configs(document: $document) { name: document profiles';
  const query = `query ($storage: String, $document: String) { storageList(name: $storage) { name found: ${list} ${fields} } } }`;
  const { storageList } = await ask<{ storageList: { name: string; found: Omit<Holder, 'storage'>[] }[] }>(
    command,
    query,
    {
      storage,
      document,
    },
  );
  return storageList
    .filter(({ name }) => selector.hasStorage(name))
    .flatMap(({ name, found }) => found.map((holder) => ({ ...holder, storage: name })))
    .filter(({ name }) => (document === undefined ? selector.hasDocument(name) : isMeant(name, document)))
    .filter((holder) => profiles === EVERY_ENVIRONMENT || holder.profiles?.join(',') === profiles);
}

async function listProperties(command: Command, selector: Selector): Promise<Listing> {
  const { storage, document, profiles } = selector;
  const isOne = storage !== undefined && document !== undefined && profiles !== EVERY_ENVIRONMENT;
  let holders: readonly Holder[];
  if (isOne && profiles !== undefined) {
    const address = { storage, document, profiles, key: '' };
    const config = await askConfig<Health & Holder>(command, address, {}, `${HEALTH} ${PROPERTIES}`);
    warnOf(address, config);
    holders = [config];
  } else holders = await holdersOf(command, selector, PROPERTIES);
  const rows = holders.flatMap((holder) =>
    holder.properties
      .filter(({ key }) => selector.hasKey(key))
      .map((row) =>
        isOne
          ? row
          : { document: shortPath(documentPath(holder.storage, holder.name, holder.profiles?.join(','))), ...row },
      ),
  );
  return { rows, columns: [...(isOne ? [] : ['document']), 'key', 'type', 'value'] };
}

async function listHolders(command: Command, selector: Selector): Promise<Listing> {
  const [fields, columns] =
    selector.profiles === undefined
      ? ['properties: len revision stale file', ['properties', 'revision', 'stale', 'file']]
      : ['stale layers', ['profiles', 'stale', 'layers']];
  const rows = (await holdersOf(command, selector, fields)) as unknown as Row[];
  return selector.storage === undefined
    ? { rows, columns: ['storage', 'name', ...columns] }
    : { rows: rows.map(({ storage: _, ...row }) => row), columns: ['name', ...columns] };
}

async function listingOf(command: Command, path: string | undefined): Promise<Listing> {
  if (path === undefined) {
    const query = '{ storageList { name documents: len writable path } }';
    const { storageList } = await ask<{ storageList: Row[] }>(command, query);
    return { rows: storageList, columns: ['name', 'documents', 'writable', 'path'] };
  }
  const selector = parseSelector(path);
  const parts = splitPath(path);
  const isOfHolders = parts?.document === undefined && parts?.key === undefined;
  const listing = await (isOfHolders ? listHolders : listProperties)(command, selector);
  if (listing.rows.length === 0 && selector.storage !== undefined) {
    const { storage, document, key, profiles } = selector;
    await checkExists(command, {
      storage,
      document,
      key,
      profiles: profiles === EVERY_ENVIRONMENT ? undefined : profiles,
    });
  }
  return listing;
}

export async function list(target: string | undefined, flags: JsonFlag & ProfileFlag, command: Command): Promise<void> {
  const { rows, columns } = await listingOf(command, selectorOf(target, undefined, flags.profile));
  show(flags.json, rows, () =>
    table(
      columns.map((column) => column.toUpperCase()),
      rows.map((row) => columns.map((column) => row[column])),
    ),
  );
}
