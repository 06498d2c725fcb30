import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { directory } from '../support/files.js';
import { BIN, cleanEnvironment } from '../support/server.js';
import { freePort, until } from '../support/wait.js';

const DIE_AT_RENAME = new URL('./die-at-rename.mjs', import.meta.url).href;
const PATIENCE_MS = 3000;

/** A server that is killed and started again on one port. */
export async function createNode(args) {
  const [port, data] = [await freePort(), directory()];
  const url = `http://127.0.0.1:${port}`;
  let child;
  let log = '';
  const get = (route) => fetch(`${url}/${route}`, { signal: AbortSignal.timeout(PATIENCE_MS) });

  const node = {
    url,
    exited: Promise.resolve(),
    log: () => log,
    /** `death` has it kill itself at that rename of that write to several files. */
    start(death = undefined) {
      const env = cleanEnvironment(death && { DIE_IN_WRITE: `${death.write}`, DIE_AT_RENAME: `${death.rename}` });
      child = spawn(
        process.execPath,
        [
          ...(death ? ['--import', DIE_AT_RENAME] : []),
          BIN,
          'serve',
          '--port',
          `${port}`,
          '--data',
          data,
          '--log-level',
          'warn',
          ...args,
        ],
        { env },
      );
      node.exited = once(child, 'exit');
      for (const stream of [child.stdout, child.stderr]) {
        stream.on('data', (chunk) => {
          log = (log + chunk).slice(-20_000);
        });
      }
    },
    /** Resolves once it is ready, or has been killed. Ending in any other way is a fault. */
    ready: () =>
      until(
        'a node to be ready',
        async () => {
          if (child.exitCode !== null) throw new Error(`a node exited: ${log}`);
          return (
            child.signalCode !== null ||
            (await get('readyz').then(
              ({ ok }) => ok,
              () => false,
            ))
          );
        },
        60_000,
      ),
    signal: (signal) => child.kill(signal),
    async kill() {
      if (child.exitCode !== null) throw new Error(`a node exited: ${log}`);
      child.kill('SIGKILL');
      await node.exited;
    },
    isLeader: () =>
      get('metrics').then(
        async (reply) => /^mollydb_leader 1$/m.test(await reply.text()),
        () => false,
      ),
    /** The reply's data, or undefined if there is no answer or it is an error. */
    async ask(query, variables = undefined, patience = PATIENCE_MS) {
      const init = {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ query, variables }),
        signal: AbortSignal.timeout(patience),
      };
      const reply = await fetch(`${url}/graphql`, init)
        .then((response) => response.json())
        .catch(() => undefined);
      const code = reply?.errors?.[0].extensions?.code;
      if (code && !['UNAVAILABLE', 'CONFLICT'].includes(code))
        throw new Error(`${code}: ${reply.errors[0].message}\n${log}`);
      return code ? undefined : reply?.data;
    },
  };
  onTestFinished(async () => {
    child?.kill('SIGKILL');
    await node.exited;
  });
  return node;
}
