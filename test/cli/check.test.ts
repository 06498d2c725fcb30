import { expect, test } from 'vitest';
import { directory } from '../support/files.js';
import { mollydb } from '../support/server.js';

const check = (files, ...args) => mollydb(['check', ...args], { cwd: directory(files) });

test('directories stand for the storages of their names, and --print shows resolved properties', async () => {
  const files = {
    'db/mongo.yml': 'port: 1.10\npassword: !sensitive hunter2\n',
    'services/api.yml': 'url: "h:${db.mongo.port}"\n',
  };
  expect(await check(files, '--print', 'db', 'ms=services')).toEqual({
    code: 0,
    stdout:
      'mollydb://db/mongo?key=port = 1.10\nmollydb://db/mongo?key=password = ***\nmollydb://ms/api?key=url = "h:1.10"\n',
    stderr: '2 documents, 0 errors, 0 warnings\n',
  });
});

test('problems are printed as file:line:column, schemas apply, and an error fails the check', async () => {
  const files = {
    's/a.yml': 'k: 1\nb: c: d\n',
    's/b.yml': 'k: 1\nk: x\n',
    's/b.schema.json': '{"properties":{"k":{"type":"integer"}}}',
  };
  const { code, stdout } = await check(files, 's');
  expect([code, ...stdout.trim().split('\n')]).toEqual([
    1,
    expect.stringMatching(/^s\/a\.yml:2:4: \w/),
    expect.stringMatching(/^s\/b\.yml:2:1: warning: .*line 1.*line 2/),
    's/b.yml:2:1: "k" must be integer (rule "type" of b.schema.json).',
  ]);
});

test("one file is read with the neighbours that it refers to, but not with their problems, and a warning doesn't fail it", async () => {
  const files = {
    's/a.yml': 'k: 0\nk: ${mollydb://s/eu/b?key=k}\n',
    's/eu/b.yml': 'k: ${s.c.k}\n',
    's/c.yml': 'k: 3\nlost: ${s.a.none}\n',
    's/broken.yml': '[',
  };
  expect(await check(files, '--print', 's/a.yml')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^k = 3\ns\/a\.yml:2:1: warning: [^\n]*\n$/),
  });
});

test('a folder of storages given as one is told how to pass them', async () => {
  const files = {
    'all/db/a.yml': 'k: 1\n',
    'all/ms/b.yml': 'k: ${mollydb://db/a?key=k}\nm: ${mollydb://x/a?key=k|1}\n',
  };
  expect(await check(files, 'all')).toMatchObject({ code: 1, stderr: expect.stringContaining('not given: "db". ') });
  expect(await check(files, 'all/db', 'all/ms')).toMatchObject({
    code: 0,
    stderr: '2 documents, 0 errors, 0 warnings\n',
  });
});

test("a storage's settings and configs count, a README is passed over, and names are only text", async () => {
  const files = {
    'README.md': '',
    's/.mollydb.yml': 'environments: [prod]\nsensitive: [pin]\n',
    's/a.yml': 'x: ${y}\ny: 1\npin: hunter2\n',
    's/a-prod.yml': 'y: ${x}\n',
    's/\u001b[2J.yml': Buffer.from('k: \xc4\xe3\xba\xc3\n', 'latin1'),
  };
  const { code, stdout } = await check(files, '--print', '--encoding', 'gbk', 'README.md', 's');
  expect([code, stdout.includes('\u001b')]).toEqual([1, false]);
  for (const text of ['pin = ***', 'cycle', '你好']) expect(stdout).toContain(text);
});

test.each([
  ['missing.yml', 'does not exist'],
  ['notes.txt', 'is no document'],
])('%s is refused', async (file, message) => {
  const { code, stderr } = await check({ 'notes.txt': '' }, file);
  expect([code === 0, stderr]).toEqual([false, expect.stringContaining(message)]);
});

test('a folder of storages is not taken for one, whose settings would be passed over', async () => {
  const files = { 'all/s/.mollydb.yml': 'sensitive: [pin]\n', 'all/s/a.yml': 'pin: 1234\n' };
  const [refused, named] = await Promise.all([check(files, '--print', 'all'), check(files, 'one=all')]);
  expect(refused).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining('Pass all/*') });
  expect(named.code).toBe(0);
});
