import fs from 'node:fs';
import path from 'node:path';
import { generateIdentity, identityToRecipient } from 'age-encryption';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/client/index.js';
import { directory, readText } from '../support/files.js';
import { sharedServer } from '../support/shared-server.js';
import { until } from '../support/wait.js';
import { ADMIN, commandLine } from './support/command-line.js';

const identity = await generateIdentity();
const server = sharedServer({ token: ADMIN, env: { SOPS_AGE_KEY: identity } });
const { start, run, output } = commandLine(server);

const AT_MOST_100 = {
  '~standard': {
    version: 1,
    vendor: 'test',
    validate: (value) => (value.pool > 100 ? { issues: [{ message: 'too many', path: ['pool'] }] } : { value }),
  },
};

async function world(pool, more = {}) {
  const svc = await server.storage({
    'billing.yml': 'pool: 5\n',
    'billing-new.yml': `mollydb:\n  percent: 0\npool: ${pool}\n`,
    ...more,
  });
  const client = await connect({
    url: server.url,
    token: ADMIN,
    storage: svc.name,
    document: 'billing',
    instance: 'web-1',
    schema: AT_MOST_100,
    onError() {},
  });
  onTestFinished(() => client.close());
  await output('status', `${svc.name}/billing`, '--wait', '20');
  const percent = () => server.value(svc.path('billing-new', 'mollydb.percent'));
  return { svc, client, percent, rollout: ['rollout', `${svc.name}/billing-new`, '--bake', '0'] };
}

test('get, export and explain read as an instance', async () => {
  const { name } = await server.storage({
    'billing.yml': 'pool: 5\n',
    'billing-eu.yml': 'mollydb:\n  when: region == eu\npool: 9\n',
  });
  const eu = [`${name}/billing`, '--instance', 'a', '--label', 'region=eu'];
  expect(
    await Promise.all([
      output('get', ...eu, 'pool'),
      output('export', ...eu),
      output('explain', ...eu, 'pool'),
      output('get', `${name}/billing`, 'pool', '--label', 'region=us'),
    ]),
  ).toEqual([
    '9\n',
    'pool: 9\n',
    expect.stringMatching(/set in .*billing-eu\.yml:3 +9\n +overrides .*billing\.yml:1/),
    '5\n',
  ]);
});

test('a good value goes through its steps, with the check after each', async () => {
  const { svc, client, rollout } = await world(50);
  const log = path.join(directory(), 'log');
  const { code, stdout } = await run([...rollout, '--steps', '50,100', '--check', `echo $MOLLYDB_PERCENT >> '${log}'`]);
  expect([code, fs.readFileSync(log, 'utf8'), client.get('pool')]).toEqual([0, '50\n100\n', 50]);
  expect(stdout).toContain('100%: 1 of 1 instance has it.');
  expect(await output('status', svc.name)).toMatch(/\nweb-1 +CURRENT +\d+ +\S+ +billing-new\n/);
});

test('a refused value is withdrawn, and status --wait names who refuses', async () => {
  const { svc, percent, rollout } = await world(500);
  expect(await run([...rollout, '--steps', '100'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/refused by web-1.*withdrawn/),
  });
  expect(await percent()).toBe('0');
  await server.set(svc.path('billing', 'pool'), 500);
  const [refusing, nobody] = await Promise.all([
    run(['status', svc.name, '--wait', '0']),
    run(['status', svc.name, '--profile', 'qa', '--wait', '0']),
  ]);
  expect([refusing.code, refusing.stderr, nobody.code]).toEqual([1, expect.stringContaining('not current: web-1'), 1]);
});

test('a failed check, a time-out, a broken config and Ctrl-C each set 0', async () => {
  const { svc, percent, rollout } = await world(50);
  const failure = async (...flags) => {
    const { code, stderr } = await run([...rollout, '--steps', '100', ...flags]);
    return [code, await percent(), stderr];
  };
  expect(await failure('--check', 'exit 7')).toEqual([1, '0', expect.stringContaining('exit code 7')]);

  const checking = start([...rollout, '--steps', '100', '--check', 'echo checking; sleep 600']);
  await checking.prints('checking');
  checking.child.kill('SIGINT');
  expect([await checking.exited, await percent(), checking.printed.stderr]).toEqual([
    1,
    '0',
    expect.stringContaining('SIGINT'),
  ]);

  const input = {
    session: 'x',
    instance: 'asleep',
    storage: svc.name,
    document: 'billing',
    revision: 1,
    version: 'old',
  };
  await server.query('mutation($input:InstanceReport!){report(input:$input)}', { input });
  expect(await failure('--timeout', '0.5')).toEqual([1, '0', expect.stringMatching(/not current: .*asleep/)]);

  svc.write({ 'billing.schema.json': '{"properties":{"pool":{"maximum":10}}}' });
  await server.refresh(svc.name);
  expect(await failure()).toEqual([1, '0', expect.stringContaining('pool')]);
});

test('a percentage that someone else has set is left alone', async () => {
  const { svc, percent, rollout } = await world(50);
  const baking = start([...rollout, '--steps', '50,100', '--bake', '600']);
  await until('the first step', async () => (await percent()) === '50');
  await server.set(svc.path('billing-new', 'mollydb.percent'), 7);
  expect([await baking.exited, await percent()]).toEqual([4, '7']);
});

const VALUES = 'db:\n  pool: 50\n  url: x/${name}\n  env:\nhosts: [c]\ncodes: {"404": gone}\nzip: "123"\n';

test.each([
  ['plain values', VALUES],
  [
    'secrets, tags and spellings',
    `${VALUES}pin: !sensitive "a\\n'b"\nkey: !sensitive 12\nv: 1.10\nref: !Ref x\nlist: [!sensitive s]\n`,
  ],
])('promote keeps %s, in one revision', async (_what, values) => {
  const svc = await server.storage({
    'billing.yml': 'name: b\n',
    'billing-prod.yml': '# kept\ndb:\n  pool: 5\n  env: {a: 1}\nhosts: [a, b]\nkey: !sensitive old\npin: |\n  x\n',
    'billing-new.yml': `mollydb: {percent: 100}\n${values}`,
  });
  const config = async () => {
    const { config } = await server.query(
      `{config(storage:"${svc.name}",document:"billing",profiles:["prod"],instance:"a"){content properties{key raw value type tag sensitive}}}`,
    );
    return { ...config, properties: config.properties.sort((a, b) => a.key.localeCompare(b.key)) };
  };
  const [before, revision] = [await config(), await server.revision()];
  await output('promote', `${svc.name}/billing-new`, 'billing-prod');
  expect([await config(), await server.revision()]).toEqual([before, revision + 1]);
  expect([fs.readdirSync(svc.dir), readText(svc.dir, 'billing-prod.yml')]).toEqual([
    ['billing-prod.yml', 'billing.yml'],
    expect.stringMatching(/^# kept\n/),
  ]);
});

test('promote refuses to lose a secret or a type, and warns of a layer that overrides', async () => {
  const svc = await server.storage({
    'billing.json': '{"k": 0}',
    'billing-prod.properties': 'k=1\n',
    'billing-secret.yml': 'mollydb: {percent: 0}\npin: !sensitive x\n',
    'billing-number.yml': 'mollydb: {percent: 0}\nk: 2\n',
  });
  const promote = (from, ...rest) => run(['promote', `${svc.name}/billing-${from}`, ...rest]);
  expect(
    await Promise.all([
      promote('secret', 'billing', '--force'),
      promote('number', 'billing-prod'),
      promote('number', 'billing', '--dry-run'),
    ]),
  ).toMatchObject([
    { code: 2, stderr: expect.stringContaining('no longer be sensitive') },
    { code: 2, stderr: expect.stringContaining('its type') },
    { code: 0, stderr: expect.stringContaining('"billing-prod" overrides "k"') },
  ]);
  expect(fs.readdirSync(svc.dir)).toHaveLength(4);
});

test('promote moves an encrypted value only into an encrypted file', async () => {
  const dir = directory({
    'billing.yml': 'k: 0\n',
    'billing-prod.yml': 'k: 1\n',
    'billing-new.yml': 'mollydb: {percent: 100}\npin: "a${b}c"\n',
  });
  const recipient = await identityToRecipient(identity);
  await Promise.all([
    run(['encrypt', path.join(dir, 'billing-prod.yml'), '--recipient', recipient]),
    run(['encrypt', path.join(dir, 'billing-new.yml'), '--recipient', recipient, '--encrypted-regex', 'pin']),
  ]);
  const svc = await server.storage({}, undefined, dir);
  expect(await run(['promote', `${svc.name}/billing-new`, 'billing', '--force'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no longer be encrypted'),
  });
  await output('promote', `${svc.name}/billing-new`, 'billing-prod');
  expect([await server.value(svc.path('billing-prod', 'pin')), svc.read('billing-prod.yml')]).toEqual([
    'a${b}c',
    expect.stringContaining('pin: ENC['),
  ]);
});
