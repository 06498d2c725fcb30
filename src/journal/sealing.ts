// Which columns are sealed, and for which place. It is a stored contract: change it only with a migration.
import { PRIMARY_KEYS, type Row, type TableName } from './tables.js';
import { PLAIN, type Place, type Vault } from './vault.js';

/** Left in the clear are numbers, times, and the names of storages, files, documents and environments. */
export const SEALED: { readonly [Name in TableName]: readonly (keyof Row<Name> & string)[] } = {
  head: ['variables'],
  keys: [],
  storages: ['state', 'intent'],
  files: ['hash', 'errors', 'reading'],
  patches: ['bytes'],
  versions: ['bytes'],
  revisions: ['author', 'message'],
  changes: ['body'],
  configChanges: ['body'],
  memories: ['body'],
  hooks: ['definition'],
};

/** Beside a row's key, the fields that say what its sealed data means. */
const ALSO_BOUND: { readonly [Name in TableName]?: readonly (keyof Row<Name> & string)[] } = {
  versions: ['isDelta'],
  changes: ['profiles'],
  configChanges: ['storage', 'document', 'profiles'],
};

type Fields = Record<string, unknown>;

function mapSealed<Given extends Fields>(
  name: TableName,
  row: Given,
  map: (place: Place, data: string | Buffer) => string | Buffer,
): Given {
  const key = [...PRIMARY_KEYS[name], ...(ALSO_BOUND[name] ?? [])].map((field) => String(row[field]));
  const mapped: Fields = { ...row };
  for (const field of SEALED[name]) {
    const data = row[field] as string | Buffer | null | undefined;
    if (data !== null && data !== undefined) mapped[field] = map([`${name}.${field}`, ...key], data);
  }
  return mapped as Given;
}

/** The row as it is stored. It needs its key and its bound fields, and may lack any other. */
export function sealRow<Given extends Fields>(vault: Vault, name: TableName, row: Given): Given {
  if (vault === PLAIN) return row;
  return mapSealed(name, row, (place, data) =>
    typeof data === 'string' ? vault.seal(place, data) : vault.sealBytes(place, data),
  );
}

export function openRow<Given extends Fields>(vault: Vault, name: TableName, row: Given): Given {
  if (vault === PLAIN) return row;
  return mapSealed(name, row, (place, data) =>
    typeof data === 'string' ? vault.open(place, data) : vault.openBytes(place, data),
  );
}
