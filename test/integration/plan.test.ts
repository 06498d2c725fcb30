import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { generateIdentity, identityToRecipient } from 'age-encryption';
import { expect, test } from 'vitest';
import { directory, readText, writeFiles } from '../support/files.js';
import { background } from '../support/process.js';
import { BIN, mollydb } from '../support/server.js';

const FILES = {
  'config/README.md': '# Notes\n',
  'config/db/pg.yml': 'host: pg1\n',
  'config/svc/.mollydb.yml': 'environments: [dev, prod]\nsensitive: [pin]\n',
  'config/svc/application-prod.yml': 'db: ${mollydb://db/pg?key=host}\n',
  'config/svc/billing.yml': 'workers: 2\nname: b\nurl: x/${name}\n',
  'config/svc/billing.schema.json': '{"properties":{"workers":{"maximum":10},"dsn":{"format":"uri"}}}',
  'config/svc/shop.yml': 'k: 1\n',
};

/** A repository whose branch main holds `files`, with `edits` in its working tree. */
function repository(files, edits = {}, prepare = (_cwd) => {}) {
  const cwd = directory({ ...FILES, ...files });
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.com', ...args], { cwd, encoding: 'utf8' });
  prepare(cwd);
  git('init', '-qb', 'main');
  git('add', '.');
  git('commit', '-qm', 'Start');
  writeFiles(cwd, edits);
  const args = () => fs.readdirSync(path.join(cwd, 'config')).map((name) => `config/${name}`);
  return {
    cwd,
    git,
    check: (...flags) => mollydb(['check', ...flags, ...args()], { cwd }),
    plan: (...flags) => mollydb(['plan', '--base', 'main', ...flags, ...args()], { cwd, env: { DSN: 'real-secret' } }),
  };
}

test('plan groups the configs that get the same change, and leaves the repository alone', async () => {
  const { plan, git, cwd } = repository(
    {},
    { 'config/db/pg.yml': 'host: pg2\n', 'config/svc/billing-dev.yml': 'name: c\n', 'config/new/a.yml': 'k: 1\n' },
  );
  fs.rmSync(path.join(cwd, 'config/svc/shop.yml'));
  writeFiles(cwd, { 'config/svc/shop.json': '{"k":1}', 'config/svc/shop-try.yml': 'mollydb: {percent: 5}\nk: 2\n' });
  const status = git('status', '--short');
  expect(await plan()).toEqual({
    code: 0,
    stderr: '',
    stdout: [
      'svc/billing, svc/shop in prod\n  ~ db: pg1 → pg2',
      'db/pg in default\n  ~ host: pg1 → pg2',
      'new/a in default\n  + k: 1',
      'svc/billing in dev\n  ~ name: b → c\n  ~ url: x/b → x/c',
      'svc/shop-try, a roll-out\n  + mollydb.percent: 5\n  + k: 2',
      '5 configs changed, 1 roll-out changed, 0 new errors, 0 new warnings\n',
    ].join('\n\n'),
  });
  expect(git('status', '--short')).toBe(status);
});

test('only a new error fails it', async () => {
  const old = { 'config/svc/old.yml': 'k: ${mollydb://db/pg?key=none}\n' };
  const [moved, broken] = await Promise.all([
    repository(old, { 'config/svc/old.yml': `# moved\n${old['config/svc/old.yml']}` }).plan(),
    repository(old, { 'config/svc/billing-prod.yml': 'workers: 999\n', 'config/svc/shop.yml': '[' }).plan(
      '--format',
      'json',
    ),
  ]);
  expect(moved).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^0 configs changed, 0 new errors, .* as before\n$/),
  });
  const { configs, problems } = JSON.parse(broken.stdout);
  expect([broken.code, configs]).toEqual([1, []]);
  expect(problems).toContainEqual(expect.objectContaining({ code: 'SYNTAX', file: 'config/svc/shop.yml' }));
  expect(problems).toContainEqual(
    expect.objectContaining({
      key: 'workers',
      file: 'config/svc/billing-prod.yml',
      config: 'mollydb://svc/billing?profiles=prod',
    }),
  );
});

test('a placeholder that loses its target is an error, which check alone cannot know', async () => {
  const { plan, check } = repository({}, { 'config/svc/billing.yml': 'workers: 2\nurl: x/${name}\n' });
  expect((await Promise.all([plan(), check()])).map(({ code }) => code)).toEqual([1, 0]);
});

test('a value that is secret on either side is never printed', async () => {
  const { plan } = repository(
    {
      'config/svc/shop.yml':
        'pin: secret1\ntagged: !sensitive secret2\nold: !sensitive secret3\nlater: secret4\nsame: !sensitive secret5\n',
    },
    {
      'config/svc/.mollydb.yml': 'environments: [dev, prod]\nsensitive: [later]\n',
      'config/svc/shop.yml':
        'pin: secret6\ntagged: secret7\nrenamed: secret3\nsame: secret5\nurl: u:${same}@h\nopen: shown\n',
    },
  );
  for (const { stdout } of await Promise.all(['text', 'markdown', 'json'].map((format) => plan('--format', format)))) {
    expect(stdout).not.toMatch(/secret\d/);
    for (const word of ['pin', 'tagged', 'renamed', 'later', 'url', 'shown']) expect(stdout).toContain(word);
  }
});

test("in Markdown, users' text stays inside a fenced block, and the whole fits a comment", async () => {
  const many = Array.from({ length: 3000 }, (_, i) => `key${i}: ${'v'.repeat(40)}\n`).join('');
  const { plan } = repository(
    {},
    {
      'config/svc/shop.yml': `"\`\`\`": "\\n\`\`\`\\n# @all <img src=x>"\n${many}`,
      'config/svc/a\n```\n@all.yml': '[',
    },
  );
  const { stdout } = await plan('--format', 'markdown');
  const outside = stdout.split(/^ {0,3}```.*$/m).filter((_, i) => i % 2 === 0);
  expect([outside.length, /@all|img/.test(outside.join('')), stdout.length < 65_536]).toEqual([3, false, true]);
  expect(stdout).toMatch(/@all <img.*more lines left out.*@all\.yml/s);
});

test('plan and check --assume-env need no variables, and plan reads none', async () => {
  const { plan, check } = repository({}, { 'config/svc/billing-prod.yml': 'dsn: ${env:DSN}\nport: ${env:PORT|80}\n' });
  const [planned, assumed, plain] = await Promise.all([plan(), check('--assume-env', '--print'), check()]);
  expect(planned).toMatchObject({ code: 0, stdout: expect.stringContaining('+ dsn: <env:DSN>\n  + port: 80\n') });
  expect([assumed.code, assumed.stdout, plain.code]).toEqual([0, expect.stringContaining('dsn = "<env:DSN>"'), 1]);
});

test('a link is followed within the base, and a wrong ref or directory is named', async () => {
  const { plan, cwd } = repository({ 'shared/x.yml': 'k: 1\n' }, { 'shared/x.yml': 'k: 2\n' }, (dir) =>
    fs.symlinkSync('../../shared/x.yml', path.join(dir, 'config/db/x.yml')),
  );
  const [linked, ref, outside] = await Promise.all([
    plan(),
    plan('--base', 'mian'),
    mollydb(['plan', directory()], { cwd }),
  ]);
  expect(linked.stdout).toContain('db/x in default\n  ~ k: 1 → 2');
  expect([ref.code, ref.stderr, outside.code]).toEqual([3, expect.stringContaining('"mian"'), 2]);
});

test('the recipe in the docs writes the plan, and fails with it', async () => {
  const { cwd, git } = repository({}, { 'config/db/pg.yml': 'hots: pg2\n' });
  git('update-ref', 'refs/remotes/origin/main', 'main');
  const [, recipe] = /^```sh\n(.*?)^```/ms.exec(readText(import.meta.dirname, '../../docs/ci.md'));
  const { exited } = background('sh', ['-ec', `mollydb() { '${process.execPath}' "$0" "$@"; }\n${recipe}`, BIN], {
    cwd,
  });
  expect([await exited, readText(cwd, 'plan.md')]).toEqual([1, expect.stringContaining('mollydb://db/pg?key=host')]);
});

test('an encrypted value is shown as changed, and nothing is shown while the settings are broken', async () => {
  const identity = await generateIdentity();
  const key = path.join(directory({ key: identity }), 'key');
  const sealed = repository({}, { 'config/db/keys.yml': 'token: secret1\n' });
  await mollydb(['encrypt', 'config/db/keys.yml', '--recipient', await identityToRecipient(identity)], sealed);
  const unknown = repository(
    {},
    { 'config/db/.mollydb.yml': 'sensitive: [host\n', 'config/db/pg.yml': 'host: secret2\n' },
  );
  const results = await Promise.all([
    sealed.plan('--age-key', key),
    sealed.check('--print', '--age-key', key),
    unknown.plan(),
    unknown.check('--print'),
  ]);
  expect(
    results.map(({ code, stdout }) => [code, /(?:token|host)(?::| =) \*\*\*/.test(stdout), /secret\d/.test(stdout)]),
  ).toEqual([0, 0, 1, 1].map((code) => [code, true, false]));
});
