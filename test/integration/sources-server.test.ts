// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are references
import { expect, test } from 'vitest';
import { directory } from '../support/files.js';
import { background } from '../support/process.js';
import { BIN, serve } from '../support/server.js';
import { until } from '../support/wait.js';
import { inEtcd } from './support/sources/etcd.js';
import { inSsm } from './support/sources/ssm.js';
import { inVault } from './support/sources/vault.js';

const property = async (server, path) =>
  (await server.query('query($path:String){property(path:$path){value sensitive}}', { path })).property;

test('a rotated secret restarts a program, and a sealed Vault takes nothing away, across a restart too', async () => {
  const vault = await inVault({});
  vault.put('billing', '{"db":{"password":"first-${x}"}}');
  const server = await serve({ env: vault.environment });
  await server.register('vault', vault.path, { pollSeconds: 0.1 });
  await server.register('svc', directory({ 'billing.yml': 'password: ${mollydb://vault/billing?key=db.password}\n' }));
  const script = 'echo "using $PASSWORD"; exec sleep 600';
  const flags = ['--url', server.url, '--min-interval', '0'];
  const program = background(process.execPath, [BIN, 'run', ...flags, 'svc/billing', '--', 'sh', '-c', script]);
  await program.prints('using first-${x}');
  vault.put('billing', '{"db":{"password":"second-secret"}}');
  await program.prints('using second-secret');
  program.child.kill();
  await program.exited;
  expect(await server.problems()).toMatchObject([
    { severity: 'WARNING', message: expect.stringMatching(/in the clear/) },
  ]);

  vault.sealed = true;
  await server.stop();
  const again = await serve({ env: vault.environment, data: server.data });
  await until('the outage', async () => (await again.problems()).some(({ message }) => message.includes('sealed')));
  expect(await property(again, 'mollydb://svc/billing?key=password')).toEqual({
    value: 'second-secret',
    sensitive: true,
  });
  expect(server.log() + again.log() + program.printed.stderr).not.toMatch(/second-secret|made-up-vault-token/);
});

test("etcd's keys are literal, read-only and followed with no poll, through an outage", async () => {
  const reference = '${mollydb://kv/pg?key=primary.host}';
  const place = await inEtcd({
    motd: reference,
    'pg/primary': 'yes',
    'pg/primary/host': 'a',
    'pg/text': reference,
    'pg/blob': Buffer.of(0xff),
    'app.yml': `host: ${reference}\n`,
  });
  const server = await serve({ env: place.environment });
  await server.register('kv', place.path, { pollSeconds: 0 });
  const values = ['motd?key=', 'pg?key=primary', 'pg?key=text', 'app?key=host'].map((path) =>
    server.value(`mollydb://kv/${path}`),
  );
  expect(await Promise.all(values)).toEqual([reference, 'yes', reference, 'a']);
  expect(await server.problems()).toMatchObject([{ severity: 'WARNING', file: 'pg/blob' }]);
  await expect(server.set('mollydb://kv/pg?key=text', 'x')).rejects.toThrow('READ_ONLY');
  await place.change({ 'pg/primary/host': 'b' });
  await server.serves('mollydb://kv/app?key=host', 'b');
  await place.stop();
  await until('the outage', async () => (await server.problems()).some(({ code }) => code === 'UNAVAILABLE'));
  await place.change({ 'pg/primary/host': 'c' });
  await place.start();
  await server.serves('mollydb://kv/app?key=host', 'c');
  await place.change({ '.mollydb.yml': 'exclude: [pg/text]\n' });
  await server.serves('mollydb://kv/pg?key=text', undefined);
});

test('a parameter is sensitive while it is a SecureString', async () => {
  const place = await inSsm({ 'db/host': 'h', 'db/user': 'u', 'db/password': { secure: 'p' } });
  const server = await serve({ env: place.environment });
  await server.register('ssm', place.path);
  const marks = () =>
    Promise.all(
      ['host', 'user', 'password'].map(
        async (key) => (await property(server, `mollydb://ssm/db?key=${key}`)).sensitive,
      ),
    );
  expect(await marks()).toEqual([false, false, true]);
  place.change({ 'db/user': { secure: 'u' } });
  await server.refresh('ssm');
  expect(await marks()).toEqual([false, true, true]);
});
