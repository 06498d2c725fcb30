import cloudConfig from 'cloud-config-client';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { sharedServer } from '../support/shared-server.js';

const TOKEN = 'config-test-token';
const server = sharedServer({ token: TOKEN });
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

  test('an unknown application has no sources, and an unknown storage is 404', async () => {
    const { name } = await server.storage({});
    expect((await (await get(`${name}/none/default`)).json()).propertySources).toEqual([]);
    expect([(await get('none/a/default')).status, (await get(`${name}/a`)).status]).toEqual([404, 404]);
  });
});
