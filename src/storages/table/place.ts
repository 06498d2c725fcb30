import { decode } from '../../model/path.js';
import { readTlsChoice, type TlsChoice } from '../../tools/postgres-tls.js';
import { badUrl, type RemoteUrl } from '../remote/url.js';

/** PostgreSQL would cut a longer name short, and so read another table. */
const LONGEST_NAME_BYTES = 63;

export interface TablePlace {
  readonly database: string;
  readonly schema: string | undefined;
  readonly table: string;
  readonly tls: TlsChoice;
}

const isName = (name: string): boolean =>
  /^[\p{L}\p{N}_$-]+$/u.test(name) && Buffer.byteLength(name) <= LONGEST_NAME_BYTES;

export function locateTable({ pathname, parameters }: RemoteUrl): TablePlace {
  const names = parameters.get('table')?.split('.') ?? [];
  const [table, schema] = names.toReversed();
  if (!table || names.length > 2 || !names.every(isName)) {
    throw badUrl('needs ?table=NAME or ?table=SCHEMA.NAME, of letters, digits, _ $ and -');
  }
  const database = decode(pathname.slice(1));
  if (!database) throw badUrl('needs a database, as in postgres://user@host/database?table=NAME');
  return { database, schema, table, tls: readTlsChoice((name) => parameters.get(name), badUrl) };
}
