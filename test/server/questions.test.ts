import { describe, expect, test } from 'vitest';
import { sharedServer } from '../support/shared-server.js';
import { overSse } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const server = sharedServer();
const put = async ({ name }, file, text) => {
  const edits = [{ putDocument: { storage: name, file, text } }];
  return (await server.query('mutation($edits:[Edit!]!){apply(edits:$edits,force:true){number}}', { edits })).apply
    .number;
};
const revert = (revision) => server.send(`mutation{revert(revision:${revision}){number}}`);

async function services(options = { environments: ['dev', 'prod'] }) {
  const db = await server.storage({ 'pg.yml': 'dev: local\nprod: far\n' });
  const svc = await server.storage(
    {
      'application.yml': `host: \${${db.name}.pg.dev}\nurl: pg://\${host}\n`,
      'application-prod.yml': `host: \${${db.name}.pg.prod}\n`,
      'a.yml': 'n: 1\n',
      'a-prod.yml': '# more\nn: 2\n',
      'a.schema.json': '{"properties":{"n":{"maximum":9}}}',
      'b.yml': 'host: own\n',
    },
    options,
  );
  return { db, svc, at: (name, profiles) => `mollydb://${svc.name}/${name}?profiles=${profiles}` };
}

test('a value tells its layers and references, and a key the configs that use it', async () => {
  const { db, svc, at } = await services();
  const ask = async (path, fields) => (await server.query(`{property(path:"${path}"){${fields}}}`)).property;
  expect((await ask(`${at('a', 'prod')}&key=n`, 'origins{path value file line}')).origins).toEqual([
    { path: svc.path('a-prod', 'n'), value: '2', file: 'a-prod.yml', line: 2 },
    { path: svc.path('a', 'n'), value: '1', file: 'a.yml', line: 1 },
  ]);
  expect(await ask(`${at('a', 'prod')}&key=url`, 'value references')).toEqual({
    value: 'pg://far',
    references: [svc.path('application-prod', 'host')],
  });
  const users = (await ask(db.path('pg', 'dev'), 'usedBy')).usedBy;
  expect(users).toEqual([`mollydb://${db.name}/pg?profiles=default`, at('a', 'dev')].sort());
});

test('compare gives what differs between environments, branches and revisions', async () => {
  const { db, svc, at } = await services();
  const compare = async (args) =>
    (await server.query(`{compare(${args}){key previous value}}`)).compare.map(Object.values);
  const before = await server.revision();
  await server.set(svc.path('a-prod', 'n'), 3);
  expect(await compare(`from:"${at('a', 'dev')}",to:"${at('a', 'prod')}"`)).toEqual([
    ['host', 'local', 'far'],
    ['url', 'pg://local', 'pg://far'],
    ['n', '1', '3'],
  ]);
  expect(await compare(`from:"${at('a', 'prod')}",to:"${at('a', 'prod')}",fromRevision:${before}`)).toEqual([
    ['n', '2', '3'],
  ]);
  expect(await compare(`from:"${db.path('pg', 'dev')}",to:"${db.path('pg', 'prod')}"`)).toEqual([
    ['prod', 'local', 'far'],
  ]);
});

test('a write that would break a config is refused where environments are declared, and elsewhere says what it broke', async () => {
  const set = ({ svc }, rest = '') =>
    server.send(`mutation{setProperty(path:"${svc.path('a-prod', 'n')}",value:10${rest}){problems{config file line}}}`);
  const [declared, inferred] = [await services(), await services({})];
  const broken = ({ at }) => [{ config: at('a', 'prod'), file: 'a-prod.yml', line: 2 }];
  expect((await set(declared)).errors[0].extensions).toMatchObject({
    code: 'INVALID_DOCUMENT',
    problems: broken(declared),
  });
  expect(declared.svc.read('a-prod.yml')).toContain('n: 2');
  expect((await set(declared, ',force:true')).data.setProperty.problems).toEqual(broken(declared));
  expect((await set(inferred)).data.setProperty.problems).toEqual(broken(inferred));
  expect(await server.value(`${inferred.at('a', 'prod')}&key=n`)).toBe('2');

  const refusal = await server.refusal(
    `mutation{setProperty(path:"${declared.at('a', 'prod')}&key=n",value:1){number}}`,
  );
  expect(refusal).toEqual({ code: 'BAD_INPUT', message: expect.stringContaining(`${declared.svc.name}/a-prod`) });
  await expect(put(declared.svc, '.mollydb.yml', '')).rejects.toThrow(/^BAD_INPUT/);
});

test('a follower of a config, kept or not, hears of its own changes and no others', async () => {
  const { db, svc, at } = await services();
  const follow = (profiles) =>
    overSse(
      server.url,
      {},
      undefined,
      `subscription{config(storage:"${svc.name}",document:"a",profiles:"${profiles}"){content}}`,
    );
  const [kept, unkept] = [await follow('prod'), await follow('prod,eu')];
  const changes = await Promise.all(
    ['prod', 'prod,eu'].map((profiles) => overSse(server.url, { path: at('a', profiles) })),
  );
  await server.set(db.path('pg', 'dev'), 'other');
  await server.set(svc.path('b', 'host'), 'other');
  await put(svc, 'a-eu.yml', 'n: 5\n');
  await until('the new layer', () => unkept.events.length === 2);
  await server.set(db.path('pg', 'prod'), 'near');
  const seen = ({ events }) => events.map(({ data: { config } }) => `${config.content.host} ${config.content.n}`);
  await until('the shared change', () => [kept, unkept].every((one) => seen(one).at(-1).startsWith('near')));
  expect([seen(kept), seen(unkept)]).toEqual([
    ['far 2', 'near 2'],
    ['far 2', 'far 5', 'near 5'],
  ]);
  const keysOf = async (subscriber, count) =>
    (await subscriber.revisions(count)).map((one) => one.changes.map(({ key }) => key));
  expect([await keysOf(changes[0], 1), await keysOf(changes[1], 2)]).toEqual([
    [['host', 'url']],
    [['n'], ['host', 'url']],
  ]);
});

test('a strict storage refuses a misspelt document or profile, and any other warns', async () => {
  const ask = ({ svc }) =>
    server.send(`{config(storage:"${svc.name}",document:"a",profiles:["prdo"]){problems{severity message}}}`);
  const message = expect.stringContaining('Did you mean "prod"?');
  expect((await ask(await services({ strict: true }))).errors).toMatchObject([
    { message, extensions: { code: 'NOT_FOUND' } },
  ]);
  expect((await ask(await services())).data.config.problems).toEqual([{ severity: 'WARNING', message }]);
});

test('profiles that are none of the declared environments are read with a warning', async () => {
  const { svc } = await services();
  const { config } = await server.query(`{config(storage:"${svc.name}",document:"a"){problems{severity code}}}`);
  expect(config.problems).toEqual([{ severity: 'WARNING', code: 'NOT_KEPT' }]);
});

describe('revert', () => {
  test.each([
    ['the last edit, with its comments', 'a: 1 # one\n', 'a: 2\n', undefined, 'a: 1 # one\n'],
    ['a value', 'a: 1.10\nb: 1\n', 'a: 2\nb: 1\n', 'a: 2\nb: 2\n', 'a: 1.10\nb: 2\n'],
    [
      'a deleted secret, in its place',
      'a: 1\ns: !sensitive x\nb: 1\n',
      'a: 1\nb: 1\n',
      'a: 1\nb: 2\n',
      'a: 1\ns: !sensitive x\nb: 2\n',
    ],
    [
      'edits around a later one',
      'a: 1\nb: 1\n',
      'a: 2\nb: 1\nm:\n  n: 1\n',
      'a: 2\nb: 2\nm:\n  n: 1\n',
      'a: 1\nb: 2\n',
    ],
    [
      'a list, whole',
      'l: [a, b]\nb: 1\nc: 1\n',
      'l: [b]\nb: 1\nc: 2\n',
      'l: [b]\nb: 2\nc: 2\n',
      'l: [a, b]\nb: 2\nc: 1\n',
    ],
  ])('undoes %s', async (_what, first, second, third, expected) => {
    const storage = await server.storage({ 'a.yml': first });
    const revision = await put(storage, 'a.yml', second);
    if (third) await put(storage, 'a.yml', third);
    expect((await revert(revision)).errors).toBeUndefined();
    expect(storage.read('a.yml')).toBe(expected);
  });

  test('is CONFLICT where a later revision changed the same key, or built on a new file', async () => {
    const storage = await server.storage({ 'a.yml': 'a: 1\n' });
    const revisions = [await put(storage, 'a.yml', 'a: 2\n'), await put(storage, 'b.yml', 'b: 1\n')];
    await put(storage, 'a.yml', 'a: 3\n');
    await put(storage, 'b.yml', 'b: 1\nc: 1\n');
    for (const revision of revisions) expect((await revert(revision)).errors[0].extensions.code).toBe('CONFLICT');
    expect([storage.read('a.yml'), storage.read('b.yml')]).toEqual(['a: 3\n', 'b: 1\nc: 1\n']);
  });
});
