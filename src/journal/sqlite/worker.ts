// The thread that owns the SQLite connections, so that no sync to disk holds up a read.
import { parentPort } from 'node:worker_threads';
import Database from 'libsql';
import { messageOf } from '../../model/errors.js';
import { asBuffer } from '../../tools/bytes.js';
import type { Statement } from '../engine.js';

export type Order =
  | { readonly open: string }
  | { readonly script: string }
  | { readonly rows: Statement }
  | { readonly run: readonly Statement[] };

export interface Request {
  readonly id: number;
  readonly connection: string;
  readonly order: Order;
}

export interface Response {
  readonly id: number;
  readonly rows?: unknown[] | undefined;
  readonly error?: string;
}

interface Connection {
  readonly database: Database.Database;
  readonly prepared: Map<string, Database.Statement>;
}

const MOST_PREPARED = 500;
const connections = new Map<string, Connection>();

function prepare({ database, prepared }: Connection, sql: string): Database.Statement {
  if (prepared.size > MOST_PREPARED) prepared.clear();
  const statement = prepared.get(sql) ?? database.prepare(sql);
  prepared.set(sql, statement);
  return statement;
}

const bound = ({ params }: Statement): unknown[] =>
  params.map((param) => (param instanceof Uint8Array ? asBuffer(param) : param));

function obey({ connection: name, order }: Request): unknown[] | undefined {
  if ('open' in order) {
    connections.set(name, { database: new Database(order.open, { timeout: 5000 }), prepared: new Map() });
    return undefined;
  }
  const connection = connections.get(name);
  if (!connection) throw new Error('it is not open');
  try {
    if ('rows' in order) return prepare(connection, order.rows.sql).raw(true).all(bound(order.rows));
    if ('script' in order) connection.database.exec(order.script);
    else for (const statement of order.run) prepare(connection, statement.sql).run(bound(statement));
    return undefined;
  } catch (error) {
    connection.prepared.clear();
    throw error;
  }
}

parentPort?.on('message', (request: Request) => {
  try {
    parentPort?.postMessage({ id: request.id, rows: obey(request) } satisfies Response);
  } catch (error) {
    parentPort?.postMessage({ id: request.id, error: messageOf(error) } satisfies Response);
  }
});
