import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { directory } from './files.js';
import { until } from './wait.js';

export const BIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** The tests' environment, less any setting of a mollydb that the developer runs. */
export const cleanEnvironment = (extra = {}) => ({
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('MOLLYDB_'))),
  ...extra,
});

/** Runs the command line to its end. */
export function mollydb(args, { env = {}, cwd = undefined } = {}) {
  return new Promise((resolve) => {
    execFile(
      process.execPath,
      [BIN, ...args],
      { env: cleanEnvironment(env), cwd, maxBuffer: 2 ** 28 },
      (error, stdout, stderr) => resolve({ code: error ? error.code : 0, stdout, stderr }),
    );
  });
}

/** GraphQL calls to a server. `as` is a token, or null for none. */
export function apiOf(url, token = undefined) {
  async function send(query, variables = undefined, as = token) {
    const headers = { 'content-type': 'application/json', ...(as && { authorization: `Bearer ${as}` }) };
    return (
      await fetch(`${url}/graphql`, { method: 'POST', headers, body: JSON.stringify({ query, variables }) })
    ).json();
  }
  async function query(...request) {
    const reply = await send(...request);
    if (reply.errors) throw new Error(`${reply.errors[0].extensions?.code}: ${reply.errors[0].message}`);
    return reply.data;
  }
  const value = async (path) =>
    (await query('query($path:String){property(path:$path){value}}', { path })).property?.value;
  return {
    url,
    send,
    query,
    value,
    /** The first error of a request that must fail, as { code, message }. */
    async refusal(...request) {
      const { errors } = await send(...request);
      if (!errors) throw new Error('the request succeeded');
      return { code: errors[0].extensions?.code, message: errors[0].message };
    },
    register: (name, path, options = undefined) =>
      query(
        'mutation($name:String!,$path:String!,$options:StorageOptions){register(name:$name,path:$path,options:$options){len}}',
        { name, path, options },
      ),
    refresh: async (name) => (await query('mutation($name:String!){refresh(name:$name)}', { name })).refresh,
    set: async (path, to) =>
      (await query('mutation($path:String!,$to:JSON){setProperty(path:$path,value:$to){number}}', { path, to }))
        .setProperty.number,
    revision: async () => (await query('{revision}')).revision,
    problems: async () => (await query('{problems{severity code message storage file line column}}')).problems,
    createHook: async (input) =>
      (await query('mutation($input:HookInput!){createHook(input:$input){secret hook{id}}}', { input })).createHook,
    /** Waits until a property has a value, or is absent for undefined. */
    serves: (path, expected) => until(`${path} to be ${expected}`, async () => (await value(path)) === expected),
  };
}

/**
 * A real server process on a free loopback port, with the system's temporary directory as its root. It is killed
 * when the test ends, unless `onEnd` takes that on. `prefix` is a command to run it under.
 */
export async function serve({
  data = directory(),
  args = [],
  env = {},
  token = undefined,
  port = 0,
  cwd = undefined,
  prefix = [],
  onEnd = onTestFinished,
} = {}) {
  const flags = [
    '--port',
    `${port}`,
    '--data',
    data,
    ...(args.includes('--root') ? [] : ['--root', fs.realpathSync(os.tmpdir())]),
  ];
  const [command, ...rest] = [
    ...prefix,
    process.execPath,
    BIN,
    'serve',
    ...flags,
    ...(token ? ['--token', token] : []),
    ...args,
  ];
  const child = spawn(command, rest, { env: cleanEnvironment(env), cwd });
  const exited = once(child, 'exit');
  const stop = async (signal = 'SIGTERM') => {
    child.kill(signal);
    return (await exited)[0];
  };
  onEnd(() => stop('SIGKILL'));
  let log = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      log += chunk;
    });
  }
  const url = await until(
    'the server to be ready',
    () => {
      if (child.exitCode !== null) throw new Error(`the server exited: ${log}`);
      return /ready at (\S+)/.exec(log)?.[1];
    },
    50_000,
  );
  return {
    ...apiOf(url.replace('localhost', '127.0.0.1'), token),
    data,
    port: Number(new URL(url).port),
    pid: child.pid,
    log: () => log,
    stop,
  };
}
