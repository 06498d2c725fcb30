import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { type ExecutionArgs, type ExecutionResult, type GraphQLSchema, validate } from 'graphql';
import { useServer } from 'graphql-ws/use/ws';
import { WebSocketServer } from 'ws';
import type { Member } from '../../cluster/member.js';
import type { Log } from '../../tools/log.js';
import type { Gate } from '../access/gate.js';
import type { Session } from '../access/tokens.js';
import { type Context, createContext } from './context.js';
import { parseQuery } from './query-limits.js';
import { presentError, presentResult } from './results.js';
import { revokedError } from './subscription.js';

/** Until its first message a client is no one, so what it may send is kept small. */
const LONGEST_MESSAGE_BYTES = 1024 * 1024;

export interface WebSockets {
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void;
  close(): void;
}

/** A browser can't set headers on a WebSocket, so the token may come in the first message instead. */
function authorizationIn(params: Readonly<Record<string, unknown>> = {}): string | undefined {
  const fields = Object.entries({ ...params, ...(typeof params.headers === 'object' && params.headers) });
  const value = fields.find(([name]) => name.toLowerCase() === 'authorization')?.[1];
  return typeof value === 'string' ? value : undefined;
}

/** The graphql-ws protocol. It waits for each event to be written before it asks for the next. */
export function createWebSockets(schema: GraphQLSchema, member: Member, gate: Gate, log: Log): WebSockets {
  const { limits } = member.database.catalog;
  const server = new WebSocketServer({
    noServer: true,
    maxPayload: Math.min(limits.requestBytes, LONGEST_MESSAGE_BYTES),
  });
  useServer<Record<string, unknown>, { session: Session }>(
    {
      onConnect({ extra, connectionParams }) {
        try {
          extra.session = gate.authenticate(authorizationIn(connectionParams) ?? extra.request.headers.authorization);
          return true;
        } catch {
          return false;
        }
      },
      onSubscribe({ extra: { session } }, _id, { query, variables, operationName }) {
        try {
          if (!session || session.revoked.aborted) throw revokedError();
          const document = parseQuery(query, limits);
          const errors = validate(schema, document);
          const args: ExecutionArgs = {
            schema,
            document,
            operationName,
            variableValues: variables,
            contextValue: createContext(member, session),
          };
          return errors.length > 0 ? errors : args;
        } catch (error) {
          return [presentError(error, log)];
        }
      },
      onNext(_connection, _id, _payload, { contextValue }, result) {
        const { data, errors } = presentResult(result as ExecutionResult, contextValue as Context, log);
        return { data, errors: errors?.map((error) => error.toJSON()) };
      },
    },
    server,
  );
  return {
    upgrade: (request, socket, head) =>
      server.handleUpgrade(request, socket, head, (client) => server.emit('connection', client, request)),
    close() {
      for (const client of server.clients) client.close(1001, 'The server is stopping.');
    },
  };
}
