import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { directory } from '../support/files.js';
import { background } from '../support/process.js';
import { apiOf } from '../support/server.js';

const PROJECT = path.join(import.meta.dirname, '../..');
const env = {
  npm_config_prefer_offline: 'true',
  npm_config_engine_strict: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  MOLLYDB_PORT: '0',
};
const run = async (cwd, command, ...args) =>
  (await promisify(execFile)(command, args, { cwd, env: { ...process.env, ...env } })).stdout;
const MINUTES = 600_000;

async function started(cwd, command, ...args) {
  const program = background(command, args, { cwd, env });
  await program.prints('try: curl', MINUTES);
  return { ...apiOf(/ready at (\S+)/.exec(program.printed.stdout)[1]), program };
}

/** In a new project with mollydb installed from `source`, the server, GraphiQL, the client and the man page are all there. */
async function expectWorkingInstall(source) {
  const app = directory({ 'package.json': '{"private":true}', 'config/shop/app.yml': 'port: 8080\n' });
  await run(app, 'npm', 'install', source);
  const server = await started(app, 'npx', '--no', 'mollydb', 'serve', '--storages', 'config');
  const script = `import { connect } from 'mollydb/client';
    const config = await connect({ url: '${server.url}', storage: 'shop', document: 'app' });
    console.log(config.string('port'));
    config.close();`;
  expect(await run(app, 'node', '--input-type=module', '-e', script)).toBe('8080\n');
  expect(await (await fetch(server.url)).text()).toContain('query OneProperty');
  expect(await (await fetch(`${server.url}/ui/`)).text()).toContain('<script');
  expect(fs.existsSync(path.join(app, 'node_modules/mollydb/dist/mollydb.1'))).toBe(true);
}

// These take the last commit, not the working tree.
test(
  'in a fresh clone `npm start` alone serves the samples, and what `npm pack` makes of it works elsewhere',
  async () => {
    const clone = directory();
    await run(clone, 'git', 'clone', '--quiet', PROJECT, '.');
    const server = await started(clone, 'npm', 'start');
    expect([await server.value('mollydb://db/mongodb?key=database.port'), await server.problems()]).toEqual([
      '27017',
      [],
    ]);
    await run(clone, 'npm', 'pack');
    expect(await run(clone, 'git', 'status', '--porcelain')).toBe('');
    await expectWorkingInstall(
      path.join(
        clone,
        fs.readdirSync(clone).find((name) => name.endsWith('.tgz')),
      ),
    );
  },
  MINUTES,
);

test('installed from a git URL, it works', () => expectWorkingInstall(`git+file://${PROJECT}`), MINUTES);
