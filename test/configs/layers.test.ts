import { expect, test } from 'vitest';
import { loaded } from '../support/catalog.js';

const inStorage = (files, options = {}) =>
  loaded(Object.fromEntries(Object.entries(files).map(([file, text]) => [`s/${file}`, text])), {
    options: { s: options },
  });
const PROD = 'mollydb://s/app?profiles=prod';
const ON = 'spring.config.activate.on-profile';

test.each([
  [
    'a null leaves a map, and replaces a list or a value',
    { 'app.yml': 'm: {a: 1}\nl: [1]\nv: 1\n', 'app-prod.yml': 'm:\nl:\nv:\n' },
    { m: { a: 1 }, l: null, v: null },
  ],
  [
    'a variable overrides its key',
    { 'app.yml': 'db: {port: 1}\nl: [a, b]\n', 'app-prod.env': 'DB_PORT=2\nL_1=c\n' },
    { db: { port: '2' }, l: ['a', 'c'], DB_PORT: '2', L_1: 'c' },
  ],
  [
    'a stronger key overrides its variable',
    { 'application.env': 'DB_PORT=1\n', 'app.yml': 'db: {port: 2}\n' },
    { DB_PORT: 2, db: { port: 2 } },
  ],
  [
    'a key may read its own variable',
    { 'application.env': 'PORT=1\n', 'app.yml': 'port: ${PORT}\n' },
    { PORT: '1', port: '1' },
  ],
  ['properties lie over YAML', { 'app.yml': 'a: 1\nb: 1\n', 'app.properties': 'a=2\n' }, { a: '2', b: 1 }],
  [
    'an encrypted file lies over its name',
    { 'app.yml': 'a: 1\n', 'app.enc.yaml': 'a: 2\nb: 2\n', 'app-prod.yml': 'b: 3\n' },
    { a: 2, b: 3 },
  ],
  [
    'a folder has the name',
    { 'application.yml': 'a: 1\nb: 1\n', 'app/application.yml': 'a: 2\n', 'app/app-prod.yml': 'b: 3\n' },
    { a: 2, b: 3 },
  ],
  [
    'a group comes after its name',
    { 'app.yml': 'spring.profiles.group.prod: [pg]\n', 'app-prod.yml': 'a: 1\n', 'app-pg.yml': 'a: 2\n' },
    { a: 2 },
  ],
  [
    'an included profile comes first',
    { 'app.yml': 'spring.profiles.include: pg\n', 'app-prod.yml': 'a: 1\n', 'app-pg.yml': 'a: 2\nb: 2\n' },
    { a: 1, b: 2 },
  ],
  [
    'imports lie over their file, with their profiles',
    {
      'app.yml': 'spring.config.import: "x/m.yml, optional:no.yml, vault://"\na: 1\n',
      'x/m.yml': 'a: 2\nb: 2\n',
      'x/m-prod.yml': 'b: 3\n',
    },
    { a: 2, b: 3 },
  ],
  [
    "imports all lie under their profiles' files, unless only a profile makes them",
    {
      'app.yml': `spring.config.import: [m.yml, n.yml]\n---\n${ON}: prod\nspring.config.import: [o.yml, p.yml]\n`,
      'm.yml': '',
      'm-prod.yml': 'a: m\n',
      'n.yml': 'a: n\n',
      'o.yml': '',
      'o-prod.yml': 'b: o\n',
      'p.yml': 'b: p\n',
    },
    { a: 'm', b: 'p' },
  ],
  [
    "a file lies over the strongest that imports it, and a config's own file stays where it is",
    {
      'application.yml': 'spring.config.import: [app.yml, m.yml]\n---\nb: shared\n',
      'app.yml': 'spring.config.import: m.yml\na: app\nb: app\n',
      'm.yml': 'a: m\n',
    },
    { a: 'm', b: 'app' },
  ],
  [
    'an import is beside its file, or with a scheme at the root',
    {
      'app/application.yml': 'spring.config.import: [m.yml, "classpath:/n.yml", "optional:o.yml"]\n',
      'app/m.yml': 'm: beside\n',
      'app/n.yml': 'n: beside\n',
      'm.yml': 'm: root\n',
      'n.yml': 'n: root\n',
      'o.yml': 'o: root\n',
    },
    { m: 'beside', n: 'root' },
  ],
  [
    'parts merge in file order',
    { 'app.yml': `a: 1\n---\n${ON}: prod\na: 2\nb: 2\n---\na: 3\n---\n${ON}: "!prod"\nb: 4\n` },
    { a: 3, b: 2 },
  ],
  [
    'a shadowed placeholder never turns to another storage',
    { 'app.yml': 's: {o: {k: 1}}\nx: ${s.o.k}\n', 'app-prod.yml': 's: []\n', 'o.yml': 'k: theirs\n' },
    { s: [], x: '${s.o.k}' },
  ],
])('%s', async (_what, files, expected) => {
  const { content, problems } = await inStorage(files);
  const { spring: _, ...rest } = content(PROD);
  expect(Object.fromEntries(Object.entries(rest).filter(([key]) => !key.startsWith('spring.')))).toEqual(expected);
  expect(problems().filter(({ code }) => code !== 'NOT_ENCRYPTED')).toEqual([]);
});

test.each([
  ['no.yml', 'ERROR', 'is missing'],
  ['../t/x.yml', 'ERROR', 'outside the storage'],
  ['file:/etc/app.yml', 'ERROR', 'outside the storage'],
  ['optional:conf/*/', 'WARNING', 'wildcards'],
  ['${DIR}/x.yml', 'ERROR', 'placeholders'],
  ['loop.yml', 'WARNING', 'leads back'],
])('the import %s is a problem', async (location, severity, why) => {
  const { config } = await inStorage({
    'app.yml': `spring.config.import: ${location}\n`,
    'loop.yml': 'spring.config.import: app.yml\n',
  });
  expect(config(PROD).problems()).toMatchObject([
    { code: 'BAD_IMPORT', severity, message: expect.stringContaining(why) },
  ]);
});

test.each([
  ['app.yml', `a: 1\n---\n${ON}: prod &\na: 2\n`, 3],
  ['app.yml', `a: 1\n---\n${ON}: prod\nspring.profiles.include: pg\n`, 4],
  ['app-prod.yml', 'spring.profiles.group.prod: pg\n', 1],
])('what Spring refuses of profiles in %s is a warning', async (file, text, line) => {
  const { config } = await inStorage({ 'app.yml': 'a: 1\n', [file]: text });
  expect(config(PROD).problems()).toMatchObject([{ code: 'BAD_PROFILES', severity: 'WARNING', file, line }]);
});

test('environments are inferred from the files, and applications are what is no layer', async () => {
  const names = [
    'application',
    'application-eu',
    'api',
    'api-gateway',
    'api-prod',
    'api-eu',
    'lone-dev',
    'shop/application',
  ];
  const { catalog } = await inStorage({
    ...Object.fromEntries(names.map((name) => [`${name}.yml`, 'k: 1\n'])),
    'parts.yml': `k: 1\n---\n${ON}: "cloud & !test"\nk: 2\n`,
    'application-pool.yml': 'mollydb.percent: 5\n',
  });
  expect(catalog.configs.layout('s').environments).toEqual(['default', 'cloud', 'eu', 'prod', 'test']);
  expect(catalog.configs.applications('s')).toEqual(['api', 'api-gateway', 'lone-dev', 'parts', 'shop']);
});

test('a commit makes again only the configs that it concerns, and one layer alone shares all with its document', async () => {
  const { update, config, catalog } = await loaded({
    's/a.yml': 'k: ${t.db.host}\n',
    's/a-prod.yml': 'p: 1\n',
    's/b.yml': 'k: ${t.db.port}\n',
    't/db.yml': 'host: h\nport: 1\n',
  });
  const rebuilt = async (texts) =>
    (await update(texts)).draft.configs.replacements.map(({ after }) => after.path.slice(10));
  expect(await rebuilt({ 's/a-prod.yml': 'p: 2\n' })).toEqual(['s/a?profiles=prod']);
  const { changes, configChanges } = await update({ 't/db.yml': 'host: h\nport: 2\n' });
  expect(configChanges.map(({ document }) => document)).toEqual(['b', 'b', 'db']);
  expect(configChanges[0].changes).toBe(changes[0].changes);
  expect(config('mollydb://s/b').leaves).toBe(catalog.document('s', 'b').leaves);
});

test('a schema judges the merged config, takes flat text for numbers, and lets a file alone lack keys', async () => {
  const schema = {
    required: ['host'],
    additionalProperties: false,
    properties: { host: { type: 'string' }, n: { type: 'integer', maximum: 9 } },
  };
  const { update, problems } = await inStorage(
    {
      'app.yml': 'n: 1\n',
      'app.schema.json': JSON.stringify(schema),
      'app-prod.properties': 'host=42\nn=2\n',
      'app-dev.env': 'N=3\n',
      'application-dev.yml': 'host: h\n',
    },
    { environments: ['dev', 'prod'] },
  );
  expect(problems()).toEqual([]);
  await update({ 's/app-prod.properties': 'host=42\nn=10\n' });
  expect(problems()).toMatchObject([{ code: 'SCHEMA', config: PROD, key: 'n', file: 'app-prod.properties', line: 2 }]);
});

test('a strict storage takes no placeholder that is left, unless it is escaped or under a tag', async () => {
  const text = 'a: ${HOME}\nb: $${HOME}\nc: !Sub ${X}\nd: \\${HOME}\ne: ${AWS::Region}\nf: ${mollydb://t/x?key=k}\n';
  const { config } = await loaded(
    { 's/app.yml': text, 't/x.yml': 'k: ${PORT}\n' },
    { options: { s: { strict: true } } },
  );
  expect(
    config('mollydb://s/app')
      .problems()
      .map(({ key }) => key),
  ).toEqual(['a', 'e', 'f']);
});

test('a key that is sensitive in one layer is so in the config, however it is overridden', async () => {
  const { configs, problems } = await inStorage(
    {
      'app.yml': 'key: !sensitive a\npins: [!sensitive 1]\ndb: {pw: !sensitive b}\nurl: ${key}\nList: [a]\nopen: 1\n',
      'app-prod.yml': 'key: c\npins: [2, 3]\nurl: d\nopen: 2\n',
      'application-prod.env': 'DB_PW=e\n',
    },
    { sensitive: ['list[0]'] },
  );
  expect(configs()[PROD].sensitive.sort()).toEqual(['DB_PW', 'List.0', 'db.pw', 'key', 'pins.0', 'pins.1', 'url']);
  expect(problems()).toContainEqual(
    expect.objectContaining({ code: 'SENSITIVE_IN_CLEAR', file: 'app-prod.yml', key: 'key' }),
  );
});
