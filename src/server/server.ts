import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Member } from '../cluster/member.js';
import { codeOf, MollyError, messageOf } from '../model/errors.js';
import type { Log } from '../tools/log.js';
import { Gate, type GateSettings } from './access/gate.js';
import { Quotas } from './access/quotas.js';
import { Audit } from './audit.js';
import { createDispatcher, pathOf, startingUp } from './dispatch.js';
import { createSchema } from './graphql/schema.js';
import { createShortPath } from './graphql/short-path.js';
import { createTransports } from './graphql/transports.js';
import type { WebSockets } from './graphql/websocket.js';
import { type Exchange, type Route, statusOf } from './route.js';
import { consoleRoute } from './routes/console.js';
import { graphiqlRoute } from './routes/graphiql.js';
import { healthRoutes } from './routes/health.js';
import { createMetrics } from './routes/metrics.js';
import { pushRoute } from './routes/push.js';
import { springRoute } from './routes/spring.js';

const DRAIN_MS = 3000;

export interface ServerSettings extends GateSettings {
  readonly port: number;
  readonly tls: { readonly cert: Buffer; readonly key: Buffer } | undefined;
  readonly webhookSecret: string | undefined;
  isReady(): boolean;
}

export interface Server {
  readonly port: number;
  readonly routes: readonly Route[];
  /** Ends subscriptions, lets other requests finish for a moment, then closes. */
  close(): Promise<void>;
}

export async function startServer(member: Member, settings: ServerSettings, log: Log): Promise<Server> {
  const { catalog } = member.database;
  const { isReady, tokens, tls, host, port } = settings;
  const gate = new Gate(settings);
  const quotas = new Quotas(catalog.limits);
  const audit = new Audit(log);
  const transports = createTransports({ schema: createSchema(), member, quotas, audit, log });
  const metrics = createMetrics(member);
  // These two are a third of the time that starting takes, so each is loaded when it is first needed.
  let webSockets: Promise<WebSockets> | undefined;
  let yoga: Promise<(exchange: Exchange) => Promise<void>> | undefined;
  const byYoga = async (exchange: Exchange): Promise<void> => {
    yoga ??= import('./graphql/yoga.js').then(({ createYogaHandler }) => createYogaHandler(transports));
    await (await yoga)(exchange);
  };
  const routes: Route[] = [
    graphiqlRoute(!tokens.isOpen),
    {
      name: 'graphql',
      matches: (path) => path === '/graphql' || path === '/graphql/',
      handle: createShortPath(transports, byYoga),
    },
    ...healthRoutes(isReady),
    metrics.route,
    springRoute(member),
    pushRoute(member, settings.webhookSecret),
    consoleRoute(),
  ];

  const dispatch = createDispatcher({
    routes,
    gate,
    quotas,
    limits: catalog.limits,
    audit,
    log,
    isReady,
    observe: metrics.observe,
  });
  const patience = Math.ceil(catalog.limits.requestSeconds * 1000);
  // Node times out slow headers; a slow body gets our own answer first. Idle connections outlast a proxy's minute.
  const options = {
    headersTimeout: patience,
    requestTimeout: patience * 2 + 1000,
    connectionsCheckingInterval: 500,
    keepAliveTimeout: 65_000,
    shouldUpgradeCallback: wantsWebSocket,
  };
  const server = tls ? https.createServer({ ...options, ...tls }, dispatch) : http.createServer(options, dispatch);
  const upgraded = new Set<Duplex>();
  server.on('upgrade', (request: http.IncomingMessage, socket: Duplex, head: Buffer) => {
    if (!wantsWebSocket(request)) return declineUpgrade(server, request, socket, head);
    upgraded.add(socket.on('error', () => socket.destroy()).once('close', () => upgraded.delete(socket)));
    try {
      gate.checkHost(request);
      gate.checkOrigin(request);
      if (pathOf(request) !== '/graphql') throw new MollyError('NOT_FOUND', 'WebSockets are at /graphql.');
      if (!isReady()) throw startingUp();
      webSockets ??= import('./graphql/websocket.js').then(({ createWebSockets }) =>
        createWebSockets(transports, gate),
      );
      void webSockets.then((sockets) => sockets.upgrade(request, socket, head));
    } catch (error) {
      if (codeOf(error) === 'FORBIDDEN')
        audit.refused(request, { code: 'FORBIDDEN', operation: 'websocket', reason: messageOf(error) });
      const status = error instanceof MollyError ? statusOf(error) : 500;
      socket.end(
        `HTTP/1.1 ${status} ${http.STATUS_CODES[status]}\r\nconnection: close\r\ncontent-type: text/plain\r\n\r\n${messageOf(error)}\n`,
      );
    }
  });

  await once(server.listen({ host, port, backlog: 4096 }), 'listening').catch((error: unknown) => {
    const why = codeOf(error) === 'EADDRINUSE' ? 'it is in use. Choose another with --port' : messageOf(error);
    throw new MollyError('UNAVAILABLE', `Can't listen on port ${port} of ${host}: ${why}.`);
  });
  return {
    port: (server.address() as AddressInfo).port,
    routes,
    async close() {
      const closed = once(server.close(), 'close');
      transports.streams.stop();
      (await webSockets)?.close();
      const sweeper = setInterval(() => server.closeIdleConnections(), 20);
      const deadline = setTimeout(() => {
        server.closeAllConnections();
        for (const socket of upgraded) socket.destroy();
      }, DRAIN_MS);
      await closed;
      clearInterval(sweeper);
      clearTimeout(deadline);
    },
  };
}

function wantsWebSocket({ headers }: http.IncomingMessage): boolean {
  return headers.upgrade?.toLowerCase() === 'websocket';
}

/**
 * Java's HTTP client offers HTTP/2 with every request. A Node.js that has no `shouldUpgradeCallback` can't ignore
 * the offer, so the request is put back without it, to be read anew.
 */
function declineUpgrade(
  server: http.Server | https.Server,
  { method, url, rawHeaders }: http.IncomingMessage,
  socket: Duplex,
  head: Buffer,
): void {
  const lines = rawHeaders.flatMap((name, i) =>
    i % 2 === 0 && name.toLowerCase() !== 'upgrade' ? [`${name}: ${rawHeaders[i + 1]}\r\n`] : [],
  );
  socket.unshift(Buffer.concat([Buffer.from(`${method} ${url} HTTP/1.1\r\n${lines.join('')}\r\n`, 'latin1'), head]));
  server.emit(server instanceof https.Server ? 'secureConnection' : 'connection', socket);
}
