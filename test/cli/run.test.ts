import path from 'node:path';
import { expect, test } from 'vitest';
import { directory, readText } from '../support/files.js';
import { background } from '../support/process.js';
import { BIN, mollydb, serve } from '../support/server.js';
import { sharedServer } from '../support/shared-server.js';
import { until } from '../support/wait.js';

const server = sharedServer();
const run = (args, script, options = {}) =>
  background(
    process.execPath,
    [
      BIN,
      'run',
      '--url',
      options.url ?? server.url,
      ...args,
      '--',
      'sh',
      '-c',
      `${script}; while :; do sleep 0.05; done`,
    ],
    options,
  );

test('the program gets its config, its arguments as they are, and gives its exit code', async () => {
  const { name } = await server.storage({
    'app.yml': 'db: {port: 1.10, hosts: ["a b"]}\n',
    'app-prod.yml': 'mode: $(id)\n',
  });
  const script = 'printf "%s|" "$APP_DB_PORT" "$APP_DB_HOSTS_0" "$APP_MODE" "$MOLLYDB_TOKEN" "$1"; exit 7';
  const env = { MOLLYDB_URL: server.url, MOLLYDB_TOKEN: 'unused' };
  const [ran, missing] = await Promise.all([
    mollydb(
      ['run', '--profile', 'prod', '--prefix', 'APP_', `${name}/app`, '--', 'sh', '-c', script, 'sh', '$HOME; --json'],
      { env },
    ),
    mollydb(['run', `${name}/app`, '--', 'no-such-program'], { env }),
  ]);
  expect([ran, missing.code]).toEqual([{ code: 7, stdout: '1.10|a b|$(id)||$HOME; --json|', stderr: '' }, 127]);
});

test('a clash is an error at the start, and later leaves the program as it is', async () => {
  const storage = await server.storage({ 'app.yml': 'db: {port: 1}\n' });
  const program = run(
    [`${storage.name}/app`, '--min-interval', '0'],
    'trap "echo stop $DB_PORT; exit 0" TERM; echo start $DB_PORT',
  );
  await program.prints('start 1');
  await server.set(storage.path('app', 'db_port'), 2);
  await program.prints('would both be the variable DB_PORT');
  const refused = await mollydb(['run', '--url', server.url, `${storage.name}/app`, '--', 'echo', 'ran']);
  expect(refused).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('"db.port" and "db_port"') });

  storage.write({ 'app.yml': '# only a comment is new\ndb: {port: 1}\n' });
  await server.refresh(storage.name);
  await server.set(storage.path('app', 'db.port'), 3);
  await program.prints('start 3');
  program.child.kill('SIGTERM');
  expect([await program.exited, program.lines()]).toEqual([0, ['start 1', 'stop 1', 'start 3', 'stop 3']]);
});

test('that a config is held is said once, however many errors it has', async () => {
  const storage = await server.storage({ 'app.yml': 'a: 1\nb: 1\n' });
  const program = run([`${storage.name}/app`], 'echo started');
  await program.prints('started');
  storage.write({ 'app.yml': 'a: ${mollydb://none/a?key=k}\nb: ${mollydb://none/b?key=k}\n' });
  await program.prints('The program keeps');
  const { stderr } = program.printed;
  expect(stderr).toMatch(/^mollydb: The config is stale.*app\.yml:1:.*app\.yml:2:.*\n$/);
  expect(stderr.match(/\bgood\b/g)).toHaveLength(1);
});

test('changes within --min-interval make one restart, and a program that will not stop is killed', async () => {
  const storage = await server.storage({ 'app.yml': 'k: 0\n' });
  const program = run([`${storage.name}/app`, '--min-interval', '2', '--grace', '0.1'], 'trap "" TERM; echo $K');
  await program.prints('0');
  for (let value = 1; value <= 9; value++) await server.set(storage.path('app', 'k'), value);
  await program.prints('9');
  expect(program.lines().length).toBeLessThan(5);
});

test('a template is filled from the config and from other storages, and --signal takes the place of a restart', async () => {
  const db = await server.storage({ 'mongo.yml': 'port: 1\n' });
  const storage = await server.storage({ 'app.yml': 'name: shop\n' });
  const cwd = directory({
    'in.conf': `\${name} \${${db.path('mongo', 'port')}} \${${db.name}.mongo.port} \${host} $\${name} \${env:NONE|x}\n`,
  });
  const program = run(
    [`${storage.name}/app`, '--template', 'in.conf:out/app.conf', '--signal', 'HUP', '--min-interval', '0'],
    'trap "cat out/app.conf" HUP; echo started',
    { cwd },
  );
  await program.prints('started');
  expect(readText(cwd, 'out/app.conf')).toBe('shop 1 1 ${host} ${name} x\n');
  await server.set(db.path('mongo', 'port'), 2);
  await until('the signal', () => program.lines().length === 2);
  expect(program.lines()).toEqual(['started', 'shop 2 2 ${host} ${name} x']);
});

test('the program outlives the server, hears of what changed meanwhile, and is never given ***', async () => {
  const storages = directory({ 's/app.yml': 'k: 1\n', 's/hidden.yml': 'p: !sensitive x\n' });
  const tokens = path.join(directory({ 't.yml': '- {name: app, token: plain, read: ["mollydb://s"]}\n' }), 't.yml');
  const settings = { token: 'admin', args: ['--storages', storages, '--tokens', tokens] };
  const first = await serve(settings);
  const program = run(['s/app', '--token', 'plain', '--min-interval', '0'], 'echo start $K', { url: first.url });
  expect(await mollydb(['run', '--url', first.url, '--token', 'plain', 's/hidden', '--', 'echo', 'ran'])).toMatchObject(
    { code: 5, stdout: '' },
  );
  await program.prints('start 1');
  await first.stop('SIGKILL');
  await program.prints("can't be reached");
  await (await serve({ ...settings, port: first.port, data: first.data })).set('mollydb://s/app?key=k', 2);
  await program.prints('start 2');
  program.child.kill('SIGINT');
  expect([await program.exited, program.lines()]).toEqual([130, ['start 1', 'start 2']]);
});
