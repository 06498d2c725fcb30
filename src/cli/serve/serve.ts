import fs from 'node:fs';
import path from 'node:path';
import { createSecureContext } from 'node:tls';
import type { LeaderSettings } from '../../cluster/leader.js';
import { Member } from '../../cluster/member.js';
import { Database } from '../../database/database.js';
import type { Engine } from '../../journal/engine.js';
import { type JournalPlace, openEngine } from '../../journal/open.js';
import { codeOf, MollyError, messageOf, sentenceOf } from '../../model/errors.js';
import { checkStorageName, formatPath, quote } from '../../model/path.js';
import { type ServerSettings, startServer } from '../../server/server.js';
import { isLocalDirectory } from '../../storages/kinds.js';
import { backoff, delay } from '../../tools/backoff.js';
import { withBrackets } from '../../tools/brackets.js';
import { createHostGuard } from '../../tools/host-guard.js';
import type { Log } from '../../tools/log.js';
import { checkProxy } from '../../tools/tunnel.js';
import { readIdentities } from '../identities.js';
import { readTextFile } from '../setting-sources.js';
import { limitsIn, type ServeSettings } from '../settings.js';
import { allowedVariables } from '../variables.js';
import { declaredHooks, declaredStorages, hookFiles, isDirectory } from './declarations.js';
import { FileProblems } from './file-problems.js';
import { createLog } from './log.js';
import { tuneRuntime } from './runtime.js';
import { openTokens } from './token-sources.js';
import { watchFiles } from './watch-path.js';

/** As for documents, a hook's file that has vanished or changed is believed after this long. */
const HOOK_FILES_QUIET_MS = 500;
const LONGEST_STOP_MS = 8000;

function realDirectory(location: string, flag: string): string {
  if (!isDirectory(location)) throw new MollyError('BAD_INPUT', `${location}, named by ${flag}, is not a directory.`);
  return fs.realpathSync(location);
}

function leaderSettings(settings: ServeSettings, problems: FileProblems): LeaderSettings {
  const { root, storages, register, hooks, proxy } = settings;
  const environment = process.env;
  const workingDirectory = process.cwd();
  const roots = (root.length > 0 ? root : [workingDirectory]).map((location) => realDirectory(location, '--root'));
  if (storages) roots.push(realDirectory(storages, '--storages'));
  for (const { name, path: location } of register) {
    checkStorageName(name);
    if (isLocalDirectory(location)) roots.push(realDirectory(location, `the storage ${name} under "register"`));
  }
  if (hooks) realDirectory(hooks, '--hooks');
  if (proxy) checkProxy(proxy);
  const hosts = createHostGuard(settings['allow-host']);
  return {
    surroundings: {
      roots,
      workingDirectory,
      cacheDirectory: path.join(settings.data, 'cache'),
      hosts,
      proxy,
      limits: limitsIn(settings),
      environment,
      identities: readIdentities(settings['age-key'], environment),
    },
    variables: allowedVariables(settings['allow-env'], environment),
    keepDays: settings['keep-days'],
    hookTimeoutSeconds: settings['hook-timeout-seconds'],
    declaredStorages: () => [
      ...(storages ? declaredStorages(storages, problems) : []).filter(
        ({ name }) => !register.some((one) => one.name === name),
      ),
      ...register,
    ],
    declaredHooks: () => (hooks ? declaredHooks(hooks, hosts, environment, problems) : undefined),
    fileProblems: () => problems.list(),
  };
}

function readTls({ 'tls-cert': cert, 'tls-key': key }: ServeSettings): ServerSettings['tls'] {
  if (!cert && !key) return undefined;
  if (!cert || !key) throw new MollyError('BAD_INPUT', '--tls-cert and --tls-key go together.');
  const tls = { cert: Buffer.from(readTextFile(cert, '--tls-cert')), key: Buffer.from(readTextFile(key, '--tls-key')) };
  try {
    createSecureContext(tls);
    return tls;
  } catch (error) {
    throw new MollyError(
      'BAD_INPUT',
      `--tls-cert and --tls-key are not a PEM certificate and its key: ${messageOf(error)}`,
    );
  }
}

function originOf(given: string): string {
  const origin = URL.canParse(given) ? new URL(given).origin : 'null';
  if (given === '*' || origin !== 'null') return given === '*' ? given : origin;
  throw new MollyError(
    'BAD_INPUT',
    `--cors-origin takes an origin such as https://app.example.com, or *, not ${quote(given)}.`,
  );
}

/** PostgreSQL may be starting too, so it is waited for. Undefined if the server is stopped meanwhile. */
async function openWhenUp(settings: JournalPlace, log: Log, stopped: AbortSignal): Promise<Engine | undefined> {
  for (let failures = 1; !stopped.aborted; failures++) {
    try {
      return await openEngine(settings);
    } catch (error) {
      if (!settings.database || codeOf(error) !== 'UNAVAILABLE') throw error;
      if (failures % 10 === 1) log.error({}, `${sentenceOf(error)} Waiting for PostgreSQL, and trying again.`);
      await delay(backoff(failures, 2000), stopped);
    }
  }
  return undefined;
}

function greet(url: string, member: Member, needsToken: boolean, log: Log): void {
  const sample = member.database.catalog.document('db', 'mongodb');
  const query = sample?.leaves.get('database.port')
    ? `{ property(path: "${formatPath(sample.address('database.port'))}") { value } }`
    : '{ storageList { name len } }';
  const login = needsToken ? ` -H 'Authorization: Bearer TOKEN'` : '';
  log.info({}, `mollydb is ready at ${url} (open it for GraphiQL)`);
  log.info({}, `the console is at ${url}/ui/`);
  log.info({}, `try: curl ${url}/graphql${login} -H 'Content-Type: application/graphql' -d '${query}'`);
}

/** Wires the parts together, serves until a signal, then takes them apart in the opposite order. */
export async function serve(settings: ServeSettings): Promise<void> {
  tuneRuntime();
  const given = [...Object.entries(settings), ...settings.register.map(({ path }) => ['register', path])];
  const hidden = given.find(([, value]) => value === '***')?.[0];
  if (hidden)
    throw new MollyError(
      'BAD_INPUT',
      `The setting ${hidden} is "***", which --print-config shows for a secret. Give the real one.`,
    );
  const log = await createLog(settings['log-level']);
  const problems = new FileProblems(log);
  const leading = leaderSettings(settings, problems);
  const listening = {
    ...settings,
    tls: readTls(settings),
    corsOrigins: settings['cors-origin'].map(originOf),
    webhookSecret: settings['webhook-secret'],
  };

  const stopping = new AbortController();
  const stopped = new Promise<void>((resolve) => stopping.signal.addEventListener('abort', () => resolve()));
  let onHangUp = (): void => undefined;
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => stopping.abort());
  process.on('SIGHUP', () => onHangUp());
  // Everything acknowledged is durable, so a part that will not stop can be left.
  void stopped.then(() => setTimeout(() => process.exit(0), LONGEST_STOP_MS).unref());

  const closers: (() => Promise<void>)[] = [];
  try {
    const { tokens, ...tokenSources } = openTokens(settings, problems, log);
    closers.push(tokenSources.close);
    const engine = await openWhenUp({ ...settings, identities: leading.surroundings.identities }, log, stopping.signal);
    if (!engine) return;
    closers.push(() => engine.close());
    const member = new Member(new Database(engine, leading.surroundings.limits), leading, log);
    closers.push(() => member.stop());
    let isReady = false;
    const server = await startServer(member, { ...listening, tokens, isReady: () => isReady }, log);
    closers.push(() => server.close());
    tokenSources.ensureAdmin();

    const { hooks } = settings;
    await member.declareHooks();
    if (hooks)
      closers.push(
        watchFiles(
          hooks,
          () => hookFiles(hooks) ?? [],
          () => HOOK_FILES_QUIET_MS,
          () => void member.declareHooks(),
        ),
      );
    onHangUp = () => {
      log.info({}, 'reading everything again');
      tokenSources.reload();
      void member.declare();
      member.call('rescan', {}).catch((error: unknown) => log.warn({}, messageOf(error)));
    };

    await Promise.race([member.start(), stopped]);
    isReady = !stopping.signal.aborted;
    const host = /^(?:0\.0\.0\.0|::)$/.test(settings.host) ? 'localhost' : withBrackets(settings.host);
    if (isReady) greet(`${listening.tls ? 'https' : 'http'}://${host}:${server.port}`, member, !tokens.isOpen, log);
    await stopped;
    log.info({}, 'stopping');
  } finally {
    for (const close of closers.reverse()) await close();
  }
}
