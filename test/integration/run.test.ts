import { expect, test } from 'vitest';
import { processesFromProc, processesFromPs } from '../../src/cli/run/process-table.js';
import { directory, readText } from '../support/files.js';
import { background } from '../support/process.js';
import { BIN, mollydb } from '../support/server.js';
import { sharedServer } from '../support/shared-server.js';
import { freePort, until } from '../support/wait.js';
import { balancer } from './support/balancer.js';

const server = sharedServer();
const IDLE = 'while :; do sleep 0.05; done';
const run = (storage, flags, argv, { url = server.url, cwd = undefined } = {}) =>
  background(
    process.execPath,
    [BIN, 'run', '--url', url, '--min-interval', '0', ...flags, `${storage.name}/app`, '--', ...argv],
    { cwd },
  );
const living = (pids) => processesFromPs().filter(({ pid }) => pids.includes(pid));
const pidsIn = (program) => [...program.printed.stdout.matchAll(/pid (\d+)/g)].map(([, pid]) => Number(pid));

test('a server under `npm start` gives up its port before it is restarted, and the reason names keys only', async () => {
  const storage = await server.storage({ 'app.yml': `port: ${await freePort()}\nword: first\n` });
  const cwd = directory({
    'package.json': '{"scripts":{"start":"node server.js && true"}}',
    'server.js': `process.on('SIGTERM', () => setTimeout(process.exit, 200));
      require('net').createServer().listen(process.env.PORT, '127.0.0.1', () => console.log(process.env.WORD, 'pid', process.pid));`,
  });
  const program = run(storage, [], ['npm', '--silent', 'start'], { cwd });
  await program.prints('first pid');
  await server.set(storage.path('app', 'word'), 'second');
  await program.prints('second pid');
  program.child.kill('SIGTERM');
  await program.exited;
  expect(living(pidsIn(program))).toEqual([]);
  expect(program.printed.stderr.match(/^mollydb.*/gm)).toEqual(['mollydb: word changed: restarting the program.']);
});

test('orphans, other sessions and those that ignore SIGTERM are stopped too, and so is what is left at the end', async () => {
  const storage = await server.storage({ 'app.yml': 'k: 1\n' });
  const script = `(sleep 60 & echo pid $!); setsid sleep 60 & echo pid $!
    [ $K = 2 ] && exit 5
    env -i sh -c 'trap "" TERM; echo pid $$; exec sleep 60' & wait`;
  const program = run(storage, ['--grace', '0.3'], ['sh', '-c', script]);
  await until('three processes', () => pidsIn(program).length === 3);
  expect(living(pidsIn(program))).toHaveLength(3);
  await server.set(storage.path('app', 'k'), 2);
  expect([await program.exited, pidsIn(program).length, living(pidsIn(program))]).toEqual([5, 5, []]);
});

test('--signal goes to the program alone', async () => {
  const storage = await server.storage({ 'app.yml': 'k: 1\n' });
  const program = run(
    storage,
    ['--signal', 'HUP'],
    ['sh', '-c', `trap "echo heard" HUP; sleep 60 & echo pid $!; ${IDLE}`],
  );
  await program.prints('pid');
  await server.set(storage.path('app', 'k'), 2);
  await program.prints('heard');
  expect(living(pidsIn(program))).toHaveLength(1);
});

test('in a terminal the program reads the keyboard, and gets each Ctrl-C once', async () => {
  const storage = await server.storage({ 'app.yml': 'k: 1\n' });
  const cwd = directory({
    'ask.js': `let count = 0;
      process.on('SIGINT', () => console.log('interrupt', ++count));
      new (require('tty').ReadStream)(require('fs').openSync('/dev/tty')).on('data', () => {
        console.log('interrupts:', count);
        process.exit(3);
      });
      console.log('ready', process.env.K);`,
  });
  const flags = `--url ${server.url} --min-interval 0 --grace 0.5`;
  const line = `exec "${process.execPath}" "${BIN}" run ${flags} ${storage.name}/app -- node ask.js`;
  const terminal = background('script', ['-qec', line, '/dev/null'], { cwd });
  await terminal.prints('ready 1');
  terminal.child.stdin.write('\x03');
  await terminal.prints('interrupt 1');
  await server.set(storage.path('app', 'k'), 2);
  await terminal.prints('ready 2');
  terminal.child.stdin.write('\n');
  expect(await terminal.exited).toBe(3);
  expect(terminal.printed.stdout.match(/interrupts?:? \d/g)).toEqual(['interrupt 1', 'interrupts: 0']);
});

test('a template is tried again after a failed request, and a near miss is said once', async () => {
  const db = await server.storage({ 'mongo.yml': 'port: 1\n' });
  const storage = await server.storage({ 'app.yml': 'name: shop\n' });
  let refusals = 0;
  const { url } = await balancer((body) => (body.includes('p0:') && refusals-- > 0 ? undefined : server.url));
  const cwd = directory({ in: `\${${db.path('mongo', 'port')}} \${nmae}\n` });
  const program = run(storage, ['--template', 'in:out'], ['sh', '-c', `cat out; ${IDLE}`], { url, cwd });
  await program.prints('1 ${nmae}');
  refusals = 3;
  await server.set(db.path('mongo', 'port'), 2);
  await program.prints('2 ${nmae}');
  expect(program.printed.stderr.match(/^mollydb.*/gm)).toEqual([
    expect.stringContaining('Did you mean "name"?'),
    expect.stringContaining('it answered 502'),
    `mollydb: ${db.path('mongo', 'port')} changed: restarting the program.`,
  ]);
});

test('--probation goes back to the config that worked, with its files and its cache', async () => {
  const storage = await server.storage({ 'app.yml': 'pool: 5\n' });
  const cwd = directory({ in: '${pool}\n' });
  const flags = ['--probation', '2', '--template', 'in:out', '--cache-file', 'cache'];
  const program = run(storage, flags, ['sh', '-c', `echo $POOL $(cat out); [ $POOL = 0 ] && exit 9; ${IDLE}`], { cwd });
  const cached = () => JSON.parse(readText(cwd, 'cache')).served.content.pool;
  await program.prints('5 5');
  await server.set(storage.path('app', 'pool'), 0);
  await program.prints('ended with code 9 within 2 s of a change of pool');
  await until('the old config', () => program.lines().length === 3);
  expect(cached()).toBe(5);
  await server.set(storage.path('app', 'pool'), 7);
  await until('the good config to pass', () => cached() === 7);
  expect(program.lines()).toEqual(['5 5', '0 0', '5 5', '7 7']);
});

test('.env names are kept, a broken config is said and not given, and one that never was good exits with 1', async () => {
  const storage = await server.storage({
    'app.yml': 'db: {port: 1}\nhost: h\nurl: x://${host}\n',
    'app-prod.env': 'DB_PORT=2\nmy_proxy=p\n',
    'lost.yml': 'k: ${mollydb://none/a?key=k}\n',
  });
  const program = run(storage, ['--profile', 'prod'], ['sh', '-c', `echo $DB_PORT $my_proxy $MY_PROXY $URL; ${IDLE}`]);
  await program.prints('x://h');
  storage.write({ 'app.yml': 'db: {port: 1}\nurl: x://${host}\n' });
  await program.prints('The config is stale');
  storage.write({ 'app.yml': 'db: {port: 1}\nhost: i\nurl: x://${host}\n' });
  await program.prints('x://i');
  expect(program.lines()).toEqual(['2 p p x://h', '2 p p x://i']);
  const lost = await mollydb(['run', '--url', server.url, `${storage.name}/lost`, '--', 'echo', 'ran']);
  expect(lost).toMatchObject({ code: 1, stdout: '' });
});

test('a change still arrives where subscriptions do not get through', async () => {
  const storage = await server.storage({ 'app.yml': 'k: 1\n' });
  const { url } = await balancer((body) => (body.includes('subscription') ? undefined : server.url));
  const program = run(storage, [], ['sh', '-c', `echo is $K; ${IDLE}`], { url });
  await program.prints('is 1');
  await server.set(storage.path('app', 'k'), 2);
  await program.prints('is 2');
});

test('`ps` and /proc tell the same of a process', () => {
  const [fromPs, fromProc] = [processesFromPs(), processesFromProc()].map((all) =>
    all.find(({ pid }) => pid === process.pid),
  );
  expect([fromPs.parent, fromProc.parent, fromPs.isForeground]).toEqual([
    process.ppid,
    process.ppid,
    fromProc.isForeground,
  ]);
  expect(fromPs.started).toBeGreaterThan(0);
});
