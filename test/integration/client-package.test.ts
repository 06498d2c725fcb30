import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { writeFiles } from '../support/files.js';
import { cleanEnvironment } from '../support/server.js';
import { sharedServer } from '../support/shared-server.js';

const PROJECT = path.join(import.meta.dirname, '../..');
const server = sharedServer();
const root = fs.mkdtempSync(path.join(os.tmpdir(), 'mollydb-test-'));
const [source, app] = ['source', 'app'].map((name) => path.join(root, name));
const env = cleanEnvironment({ npm_config_offline: 'true', npm_config_cache: path.join(root, 'cache') });
const run = async (cwd, command, ...args) => (await promisify(execFile)(command, args, { cwd, env })).stdout;

beforeAll(async () => {
  fs.cpSync(path.join(PROJECT, 'packages/mollydb-client'), source, { recursive: true });
  await run(source, process.execPath, path.join(PROJECT, 'scripts/build-client.mjs'), '.');
  const tarball = (await run(source, 'npm', 'pack', '--ignore-scripts')).trim();
  writeFiles(app, { 'package.json': '{"private":true}' });
  await run(app, 'npm', 'install', '--no-audit', '--no-fund', path.join(source, tarball));
});
afterAll(() => fs.rmSync(root, { recursive: true, force: true }));

test('it is one package, of less than 1 MB', () => {
  const modules = path.join(app, 'node_modules');
  const stats = fs.readdirSync(modules, { recursive: true }).map((file) => fs.lstatSync(path.join(modules, file)));
  expect(fs.readdirSync(modules).filter((name) => !name.startsWith('.'))).toEqual(['mollydb-client']);
  expect(stats.reduce((sum, { size }) => sum + size, 0)).toBeLessThan(1_000_000);
});

test('`import`, `require` and `run` work from it', async () => {
  const { name } = await server.storage({ 'app.yml': 'port: 8080\n' });
  const use = `connect({ url: '${server.url}', storage: '${name}', document: 'app' })
    .then((config) => { console.log(config.string('port')); config.close(); });`;
  writeFiles(app, {
    'a.mjs': `import { connect } from 'mollydb-client'; ${use}`,
    'a.cjs': `const { connect } = require('mollydb-client'); ${use}`,
    in: '${port}\n',
  });
  const flags = ['--url', server.url, '--template', 'in:out', `${name}/app`];
  expect([
    await run(app, process.execPath, 'a.mjs'),
    await run(app, process.execPath, 'a.cjs'),
    await run(app, 'node_modules/.bin/mollydb-client', 'run', ...flags, '--', 'sh', '-c', 'echo $PORT $(cat out)'),
  ]).toEqual(['8080\n', '8080\n', '8080 8080\n']);
});

const TYPED = `
import { type CheckedConfig, type Config, type ConnectOptions, connect, type Json, type StandardSchema } from 'mollydb-client';

interface Tree { readonly name: string; readonly children: readonly Tree[] }
interface Billing {
  readonly db: { readonly host: string; readonly pool?: number };
  readonly cache?: { readonly on: boolean };
  readonly hosts: readonly string[];
  readonly level: 'info' | 'debug';
  readonly limits: Record<string, number>;
  readonly pages: { readonly 404: string };
  readonly extra: unknown;
  readonly tree: Tree;
}
type Same<A, B> = [A, B] extends [B, A] ? true : false;
declare function is<Wanted>(): <Got>(got: Got, ...same: Same<Wanted, Got> extends true ? [] : [never]) => void;
declare const schema: StandardSchema<{ port: number }>;
const name = { storage: 's', document: 'd' };

export async function typed(): Promise<CheckedConfig<Billing>> {
  const config = await connect<Billing>({ ...name, onError: (error) => error.message });
  is<string>()(config.get('db.host'));
  is<number | undefined>()(config.get('db.pool'));
  is<number>()(config.get('db.pool', 4));
  is<boolean | undefined>()(config.get('cache.on'));
  is<string | undefined>()(config.get('hosts.0'));
  is<number | undefined>()(config.get('limits.any'));
  is<Billing['db']>()(config.get('db'));
  is<Billing>()(config.value);
  config.string('pages.404') + config.string('tree.children.0.name') + config.number('extra.deep') + config.boolean('cache.on');
  config.watch('level', (next) => is<'info' | 'debug'>()(next));
  config.watch('', (next) => is<Billing>()(next));
  // @ts-expect-error
  config.get('db.hots');
  // @ts-expect-error
  config.number('db.host');
  // @ts-expect-error
  config.string('db');
  // @ts-expect-error
  config.watch('levle', () => undefined);
  return config;
}

export async function untyped(key: string): Promise<Config<Json>> {
  const checked: Config<{ port: number }> = await connect({ ...name, schema });
  const inferred = await connect({ ...name, schema });
  is<number>()(checked.value.port + inferred.value.port + inferred.number('workers', 4));
  const config = await connect({ ...name, onError: (error) => error.message });
  is<Json | undefined>()(config.get(key));
  (await connect<any>(name)).string(key);
  (await connect<Record<string, unknown>>(name)).number(key);
  return config;
}

export const annotated = (): Promise<Config<Billing>> => connect<Billing>(name);
export const wrapped = <Value,>(options: ConnectOptions<Value>): Promise<Config<Value>> => connect(options);
export const explicit = <Value,>(options: ConnectOptions<Value>): Promise<Config<Value>> => connect<Value>(options);
`;

test.each([
  ['nodenext', 'nodenext', ['a.mts', 'a.cts']],
  ['node16', 'node16', ['a.mts', 'a.cts']],
  ['esnext', 'bundler', ['a.ts']],
  ['commonjs', undefined, ['a.ts']],
])('its types check keys and values under the module setting %s', async (module, moduleResolution, files) => {
  const compilerOptions = { module, moduleResolution, target: 'es2022', lib: ['es2022'], strict: true, types: [] };
  writeFiles(app, {
    ...Object.fromEntries(files.map((file) => [file, TYPED])),
    'tsconfig.json': JSON.stringify({ compilerOptions, files }),
  });
  const tsc = path.join(PROJECT, 'node_modules/.bin/tsc');
  expect(await run(app, tsc, '--noEmit').catch(({ stdout, message }) => stdout || message)).toBe('');
});
