import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import cloudConfig from 'cloud-config-client';
import { afterAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { sharedServer } from '../support/shared-server.js';
import { boot } from './boot-client.js';

const TOKEN = 'config-test-token';
const tokens = path.join(fs.mkdtempSync(path.join(os.tmpdir(), 'mollydb-test-')), 'tokens.yml');
fs.writeFileSync(tokens, '- {name: prod, token: prod, secrets: true, read: ["mollydb://*/billing?profiles=prod"]}\n');
afterAll(() => fs.rmSync(path.dirname(tokens), { recursive: true }));
const server = sharedServer({ token: TOKEN, args: ['--tokens', tokens] });
const part = (profile, text) => `---\nspring.config.activate.on-profile: ${profile}\n${text}`;
const FILES = {
  'application.yml': `server: {port: 0, grace: 1.10}\ndb: {host: local}\nurl: jdbc://\${db.host}/x\nhosts: [a, b, c]\n${part('docker', 'db: {host: container}\n')}`,
  'order-service.yml': `\uFEFFusers:\n  - name: ann\n    role: ~\nid: \${spring.application.name}:\${random.uuid}\n${part('[docker, cloud]', 'server.port: 8083\n')}${part('"docker & !eu"', 'zone: us\n')}${part('default', 'zone: none\n')}`,
  'application-eu.yml': 'zone: eu\ndb: {host: frankfurt}\n',
  'order-service-eu.properties': 'hosts[0]=z\nserver.grace=2\n',
  'application-docker.yml': 'zone: docker\n',
};

describe('config', () => {
  const read = async (storage, document, profiles) =>
    (
      await server.query(
        'query($storage:String!,$document:String!,$profiles:[String!]){config(storage:$storage,document:$document,profiles:$profiles){layers content properties{key path}}}',
        { storage: storage.name, document, profiles },
      )
    ).config;

  test.each([
    [[], ['application', 'order-service', 'order-service@default']],
    [
      ['docker'],
      [
        'application',
        'application@docker',
        'order-service',
        'order-service@docker,cloud',
        'order-service@docker & !eu',
        'application-docker',
      ],
    ],
    [
      ['eu', 'docker'],
      [
        'application',
        'application@docker',
        'order-service',
        'order-service@docker,cloud',
        'application-eu',
        'order-service-eu',
        'application-docker',
      ],
    ],
  ])('the profiles %j have their layers, weakest first', async (profiles, layers) => {
    expect((await read(await server.storage(FILES), 'order-service', profiles)).layers).toEqual(layers);
  });

  test("maps merge, lists replace whole, and a profile's value reaches the base's templates", async () => {
    const storage = await server.storage(FILES);
    const { content, properties } = await read(storage, 'order-service', ['docker', 'eu']);
    expect(content).toMatchObject({
      server: { port: 8083, grace: '2' },
      url: 'jdbc://frankfurt/x',
      hosts: ['z'],
      zone: 'eu',
      users: [{ name: 'ann', role: null }],
    });
    expect(properties).toContainEqual({ key: 'db.host', path: storage.path('application-eu', 'db.host') });
    expect(await server.value(storage.path('application', 'url'))).toBe('jdbc://local/x');
    const paths = properties.map(({ path }) => path);
    expect((await Promise.all(paths.map(server.value))).filter((value) => value === undefined)).toEqual([]);
  });

  test('is null only when no layer exists', async () => {
    expect(await read(await server.storage({ 'a.yml': '' }), 'none', [])).toBeNull();
    expect((await read(await server.storage(FILES), 'none', [])).layers).toEqual(['application']);
  });
});

describe("Spring Cloud Config's protocol", () => {
  const get = (route, headers = {}) =>
    fetch(`${server.url}/spring/${route}`, { headers: { authorization: `Basic ${btoa(`any:${TOKEN}`)}`, ...headers } });

  test('cloud-config-client reads an application with only a URL and a password', async () => {
    const db = await server.storage({ 'mongo.yml': 'port: 27017\n' });
    const storage = await server.storage({
      ...FILES,
      'order-service-docker.yml': `mongo: \${${db.name}.mongo.port}\n`,
    });
    const endpoint = `${server.url}/spring/${storage.name}`;
    const load = (pass) =>
      cloudConfig.load({
        endpoint,
        name: 'order-service',
        profiles: ['docker', 'eu'],
        label: 'main',
        auth: { user: 'any', pass },
      });
    const config = await load(TOKEN);
    expect(
      ['server.port', 'zone', 'mongo', 'users[0].name', 'users[0].role', 'url'].map((key) => config.get(key)),
    ).toEqual([8083, 'eu', 27017, 'ann', '', 'jdbc://${db.host}/x']);
    await expect(load('wrong')).rejects.toThrow(/401/);
  });

  test('an environment has a source a layer, strongest first, with every digit', async () => {
    const { name } = await server.storage(FILES);
    const text = await (await get(`${name}/order-service/cloud%2Ceu/release(_)1`)).text();
    expect(text).toContain('"server.grace":1.10');
    expect(JSON.parse(text)).toEqual({
      name: 'order-service',
      profiles: ['cloud', 'eu'],
      label: 'release/1',
      version: `${await server.revision()}`,
      state: null,
      propertySources: [
        { name: `mollydb://${name}/order-service-eu`, source: { 'hosts[0]': 'z', 'server.grace': '2' } },
        { name: `mollydb://${name}/application-eu`, source: { zone: 'eu', 'db.host': 'frankfurt' } },
        {
          name: `mollydb://${name}/order-service@docker,cloud`,
          source: { 'server.port': 8083, 'spring.config.activate.on-profile': 'docker,cloud' },
        },
        {
          name: `mollydb://${name}/order-service`,
          source: { 'users[0].name': 'ann', 'users[0].role': '', id: '${spring.application.name}:${random.uuid}' },
        },
        {
          name: `mollydb://${name}/application`,
          source: {
            'server.port': 0,
            'server.grace': 1.1,
            'db.host': 'local',
            url: 'jdbc://${db.host}/x',
            'hosts[0]': 'a',
            'hosts[1]': 'b',
            'hosts[2]': 'c',
          },
        },
      ],
    });
  });

  test('version 2 gives each value its origin', async () => {
    const { name } = await server.storage({ 'a.yml': '# top\nk: 1\n' });
    const accept = 'application/vnd.spring-cloud.config-server.v2+json';
    const reply = await get(`${name}/a/default`, { accept });
    expect([reply.headers.get('content-type'), (await reply.json()).propertySources[0].source]).toEqual([
      accept,
      { k: { value: 1, origin: `${name}/a.yml:2` } },
    ]);
  });

  test('the merged files have their placeholders resolved, unless that is turned off', async () => {
    const { name } = await server.storage(FILES);
    const text = async (route) => (await get(`${name}/${route}`)).text();
    const nested = {
      server: { port: 8083, grace: '2' },
      url: 'jdbc://frankfurt/x',
      hosts: ['z'],
      users: [{ name: 'ann', role: '' }],
    };
    expect(parse(await text('order-service-docker,eu.yml'))).toMatchObject(nested);
    expect(JSON.parse(await text('main/order-service-docker%2Ceu.json'))).toMatchObject(nested);
    expect((await text('order-service-docker.properties')).split('\n')).toEqual(
      expect.arrayContaining(['users[0].name=ann', 'url=jdbc://container/x']),
    );
    expect(parse(await text('order-service-docker.yml?resolvePlaceholders=false')).url).toBe('jdbc://${db.host}/x');
  });

  test('the merged files apply defaults, and keep escapes, brackets and lists', async () => {
    const { name } = await server.storage({
      'a.yml': 'h: x\nn: ${no:${none:${h}}}\np: ${no:80}\ne: \\${h}\nm: {"[a.b]": 1}\nl: [1, 2]\nleft: ${no}\n',
      'a-prod.properties': 'l[0]=3\nnew[0].k=4\n',
    });
    expect(await (await get(`${name}/a-prod.json`)).json()).toEqual({
      ...{ h: 'x', n: 'x', p: 80, e: '${h}', m: { '[a.b]': 1 } },
      ...{ l: ['3'], left: '${no}', new: [{ k: '4' }] },
    });
  });

  test('a reply is 304 until what it holds changes', async () => {
    const storage = await server.storage({ 'a.yml': 'k: 1\n', 'b.yml': 'k: 1\n' });
    for (const [i, route] of [`${storage.name}/a/prod`, `${storage.name}/a-prod.yml`].entries()) {
      const headers = { 'if-none-match': (await get(route)).headers.get('etag') };
      await server.set(storage.path('b', 'k'), i + 2);
      expect((await get(route, headers)).status).toBe(304);
      await server.set(storage.path('a', 'k'), i + 2);
      expect((await get(route, headers)).status).toBe(200);
    }
  });

  test('what has never been whole is 503, and malformed labels are 400', async () => {
    const { name } = await server.storage({
      'a.yml': 'k: ${mollydb://none/x?key=k}\n',
      'b.yml': 'k: 1\n---\nspring.config.activate.on-cloud-platform: kubernetes\nk: ${mollydb://none/x?key=k}\n',
      'c.yml': 'k: 1\n',
    });
    const replies = await Promise.all(
      ['a/default', 'a-prod.yml', 'b/prod', 'b-prod.yml'].map((to) => get(`${name}/${to}`)),
    );
    expect(replies.map(({ status }) => status)).toEqual([503, 503, 503, 200]);
    expect((await get(`${name}/c/prod`, { 'mollydb-labels': 'eu' })).status).toBe(400);
  });

  test('an unknown application has no sources, and an unknown storage is 404', async () => {
    const { name } = await server.storage({});
    expect((await (await get(`${name}/none/default`)).json()).propertySources).toEqual([]);
    expect([(await get('none/a/default')).status, (await get(`${name}/a`)).status]).toEqual([404, 404]);
  });
});

describe('a Spring Boot application, which fetches twice,', () => {
  const start = ({ name }, active, { as = TOKEN, headers = {}, isOld = false } = {}) =>
    boot(`${server.url}/spring/${name}/billing`, active, {
      headers: { authorization: `Bearer ${as}`, ...headers },
      isOld,
    });
  const GROUPED = {
    'application.yml': 'spring.profiles: {include: common, group: {prod: [pg]}}\ndb: h2\n',
    'billing.yml': `a: 1\n${part('pg', 'db: pg\n')}${part('"!pg"', 'wipe: true\n')}`,
    'billing-common.yml': 'a: 2\n',
    'billing-prod.yml': 'b: 1\n',
  };

  test.each([
    [
      'no part for other profiles, nor what that imports',
      {
        'billing.yml': `a: 1\n${part('"!prod"', 'wipe: true\nspring.config.import: toys.yml\n')}`,
        'toys.yml': `toy: 1\n${part('"!eu"', 'more: 1\n')}`,
      },
      { a: 1 },
    ],
    [
      "nothing of the profile default's files",
      {
        'billing.yml': 'spring.config.import: m.yml\n',
        'billing-default.yml': `wipe: true\n${part('"!eu"', 'more: 1\n')}`,
        'm.yml': 'a: 1\n',
        'm-default.yml': 'toy: 1\n',
      },
      { a: 1 },
    ],
    [
      'parts in their order',
      {
        'application.yml': `a: 1\n${part('prod', 'a: 2\n')}`,
        'billing.yml': `a: 3\nb: 1\n${part('prod', 'b: 2\n')}---\nb: 3\n`,
      },
      { a: 3, b: 3 },
    ],
    [
      "what its profile's file imports, over that file",
      { 'billing.yml': 'a: 1\n', 'billing-prod.yml': 'spring.config.import: m.yml\na: 2\n', 'm.yml': 'a: 3\n' },
      { a: 3 },
    ],
    ['the layers of its groups and of what is included', GROUPED, { a: 2, b: 1, db: 'pg' }],
    [
      'a whole list, of which a variable sets one item',
      { 'billing.yml': 'l: [a, b]\ndb: {port: 1}\n', 'billing-prod.env': 'L_0=c\nDB_PORT=2\n' },
      { 'l[0]': 'c', 'l[1]': 'b', L_0: 'c', 'db.port': '2', DB_PORT: '2' },
    ],
    [
      'secrets as they are, and its own placeholders to resolve',
      {
        'billing.yml':
          'url: ${user}:${mollydb://SELF/keys?key=PW}@${mollydb://SELF/db?key=host}\nuser: u\ne: $${user}\nagain: ${OWN}\n',
        'billing-prod.env': "OWN='\\${user}$${x:y}'\n",
        'keys.env': "PW='p${a:b}w'\n",
        'db.yml': 'host: ${HOST:h}\n',
      },
      { url: 'u:p${a:b}w@h', user: 'u', e: '${user}', OWN: '\\${user}$${x:y}', again: '\\${user}$${x:y}' },
    ],
    [
      'its keys in a strict storage that has no default',
      {
        '.mollydb.yml': 'environments: [prod]\nstrict: true\n',
        'billing.yml': 'u: ${h}\n',
        'billing-prod.yml': 'h: x\n',
      },
      { u: 'x', h: 'x' },
    ],
    [
      'its keys where it has no file for default',
      {
        '.mollydb.yml': 'environments: [dev, prod]\nstrict: true\n',
        'billing-dev.yml': 'a: 1\n',
        'billing-prod.yml': 'a: 2\n',
      },
      { a: 2 },
    ],
  ])('gets %s', async (_what, files, values) => {
    const storage = await server.storage({});
    storage.write(
      Object.fromEntries(Object.entries(files).map(([file, text]) => [file, text.replaceAll('SELF', storage.name)])),
    );
    await server.refresh(storage.name);
    for (const how of [{}, { isOld: true }, { as: 'prod' }, { as: 'prod', isOld: true }])
      expect((await start(storage, ['prod'], how)).values, JSON.stringify(how)).toEqual(values);
  });

  test('gets the layers of default when it has no profile', async () => {
    const storage = await server.storage({
      'billing.yml': `a: 1\n${part('"!prod"', 'b: 1\n')}`,
      'billing-default.yml': 'spring.profiles.active: dev\na: 2\n',
    });
    expect((await start(storage, [])).values).toEqual({ a: 2, b: 1 });
  });

  test("learns its groups with a token for one config, and does not start with another's profiles", async () => {
    const storage = await server.storage(GROUPED);
    expect((await start(storage, ['prod'], { as: 'prod' })).profiles).toEqual(['common', 'prod', 'pg']);
    await expect(start(storage, ['dev'], { as: 'prod' })).rejects.toThrow('403 for common,dev');
    const plain = await server.storage({ 'billing.yml': 'a: 1\n', 'billing-prod.yml': 'a: 2\n' });
    await expect(start(plain, [], { as: 'prod' })).rejects.toThrow(/Cannot bind.*may not read/);
  });

  test('is stopped by a broken default only when that is its profile', async () => {
    const storage = await server.storage({
      'billing.yml': 'a: ${mollydb://none/x?key=k}\n',
      'billing-prod.yml': 'a: 2\n',
    });
    expect((await start(storage, ['prod'])).values).toEqual({ a: 2 });
    await expect(start(storage, [])).rejects.toThrow(/Cannot bind.*is broken/);
  });

  test.each([
    ['its config is held', '[prod]', { 'billing.yml': 'n: 99\nadded: 1\n' }],
    ['default is held', '[default, prod]', { 'billing.yml': 'n: 99\n', 'billing-prod.yml': 'n: 1\nb: 1\n' }],
  ])('gets one version whole while %s', async (_what, environments, edit) => {
    const storage = await server.storage({
      ...GROUPED,
      '.mollydb.yml': `environments: ${environments}\n`,
      'billing.yml': `n: 1\nold: 1\n${part('"!eu"', 'older: 1\n')}`,
      'billing.schema.json': '{"properties": {"n": {"maximum": 9}}}',
      'application.yml': `${GROUPED['application.yml']}big: 99\n`,
      'application-prod.yml': 'z: 1\n',
    });
    const before = (await start(storage, ['prod'])).values;
    // The file passes alone, and its reference breaks the config.
    storage.write({
      ...edit,
      'billing.yml': edit['billing.yml'].replace('99', '${big}'),
    });
    await server.refresh(storage.name);
    const expected = edit['billing-prod.yml'] ? { n: 1, a: 2, b: 1, z: 1, db: 'h2', big: 99 } : before;
    for (const as of [TOKEN, 'prod']) expect((await start(storage, ['prod'], { as })).values).toEqual(expected);
  });

  test('gets the roll-outs that its headers and profiles match, as its strongest layers', async () => {
    const storage = await server.storage({
      'billing.yml': 'pool: 1\n',
      'billing-prod.yml': 'pool: 2\n',
      'billing-pool.yml': 'mollydb.when: region == eu\npool: 3\n',
      'billing-toys.yml': 'mollydb.when: not profiles contains prod\ntoy: 1\n',
    });
    const headers = { 'mollydb-instance': 'web-1', 'mollydb-labels': 'region=eu, tier=a' };
    expect((await start(storage, ['prod'], { headers })).values).toEqual({ pool: 3 });
    expect((await start(storage, ['prod'])).values).toEqual({ pool: 2 });
    expect((await start(storage, [], { headers })).values).toEqual({ pool: 3, toy: 1 });
  });
});
