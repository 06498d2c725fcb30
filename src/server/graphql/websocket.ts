import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { type ExecutionArgs, type ExecutionResult, GraphQLError } from 'graphql';
import { useServer } from 'graphql-ws/use/ws';
import { type WebSocket, WebSocketServer } from 'ws';
import { messageOf } from '../../model/errors.js';
import type { Gate } from '../access/gate.js';
import { QuotaError } from '../access/quotas.js';
import type { Session } from '../access/tokens.js';
import { type Context, createContext } from './context.js';
import type { Event } from './events.js';
import type { Prepared } from './prepared.js';
import { auditErrors, conclude, replyOf } from './replies.js';
import { presentError } from './results.js';
import { revokedError } from './streams.js';
import type { Transports } from './transports.js';

/** Until its first message a client is no one, so what it may send is kept small. */
const LONGEST_MESSAGE_BYTES = 1024 * 1024;
const END = Buffer.from('}');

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

/** One operation on a socket. graphql-ws hands it back to `execute` and `subscribe`. */
interface Operation extends ExecutionArgs {
  readonly contextValue: Context;
  readonly prepared: Prepared;
  /** Resolves once the reply has been written. */
  send(json: Buffer | string): Promise<void>;
}

function senderFor(socket: WebSocket, id: string): Operation['send'] {
  const head = Buffer.from(`{"id":${JSON.stringify(id)},"type":"next","payload":`);
  return (json) =>
    new Promise((resolve) =>
      socket.send(
        Buffer.concat([head, typeof json === 'string' ? Buffer.from(json) : json, END]),
        { binary: false },
        () => resolve(),
      ),
    );
}

/** graphql-ws would serialise a result for each socket, so it is given none: it only sees the operation end. */
function sending(work: () => Promise<void>, close: () => void): AsyncIterableIterator<ExecutionResult> {
  const end = async (): Promise<IteratorReturnResult<undefined>> => {
    close();
    return { done: true, value: undefined };
  };
  const results: AsyncIterableIterator<ExecutionResult> = {
    [Symbol.asyncIterator]: () => results,
    next: () => work().finally(close).then(end),
    return: end,
  };
  return results;
}

/** The graphql-ws protocol. It waits for each event to be written before it asks for the next. */
export function createWebSockets({ service, prepare, subscribe }: Transports, gate: Gate): WebSockets {
  const { schema, quotas, audit, log } = service;
  const { limits } = service.member.database.catalog;

  /** A socket has no status or headers, so `retryAfter` is among the error's extensions. */
  function refusalOf(error: unknown): GraphQLError {
    if (!(error instanceof QuotaError)) return presentError(error, log);
    return new GraphQLError(error.message, { extensions: { code: error.code, retryAfter: error.retryAfter } });
  }

  async function run({
    prepared,
    contextValue,
    variableValues,
    send,
  }: Operation): Promise<AsyncIterableIterator<ExecutionResult>> {
    const reply = await replyOf(await prepared.interpret(contextValue, variableValues), contextValue);
    return sending(
      () => send(reply),
      () => undefined,
    );
  }

  async function open(operation: Operation): Promise<ExecutionResult | AsyncIterableIterator<ExecutionResult>> {
    const { prepared, contextValue, variableValues, send } = operation;
    const subscription = await subscribe(prepared, variableValues, contextValue).catch((error: unknown) => ({
      errors: [refusalOf(error)],
    }));
    if (!('next' in subscription)) return conclude(subscription, contextValue);
    const { socket } = contextValue;
    const relay = async (): Promise<void> => {
      // The socket may have closed before graphql-ws knew of this subscription, and then nothing else would end it.
      for (let event: Event | undefined; !socket.destroyed; await send(event.json)) {
        event = await subscription.next();
        if (!event) return;
      }
    };
    return sending(relay, () => subscription.close());
  }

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
        } catch (error) {
          audit.refused(extra.request, { code: 'UNAUTHENTICATED', operation: 'websocket', reason: messageOf(error) });
          return false;
        }
      },
      onSubscribe({ extra: { session, request, socket } }, id, { query, variables, operationName }) {
        if (!session) return [refusalOf(revokedError())];
        const contextValue = createContext(service, { socket: request.socket, session });
        let errors: readonly GraphQLError[];
        try {
          if (session.revoked.aborted) throw revokedError();
          quotas.countRequest(session);
          const prepared = prepare(query, operationName);
          if (!('errors' in prepared)) {
            const { document } = prepared;
            const send = senderFor(socket, id);
            const operation: Operation = {
              schema,
              document,
              operationName,
              variableValues: variables,
              contextValue,
              prepared,
              send,
            };
            return operation;
          }
          errors = prepared.errors;
        } catch (error) {
          errors = [refusalOf(error)];
        }
        auditErrors(errors, contextValue);
        return errors;
      },
      execute: (args) => run(args as Operation),
      subscribe: (args) => open(args as Operation),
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
