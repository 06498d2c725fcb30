import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { auditServer } from 'graphql-http';
import { describe, expect, test } from 'vitest';
import { directory } from '../support/files.js';
import { sharedServer } from '../support/shared-server.js';

const server = sharedServer();
const REGISTER =
  'mutation($name:String!,$path:String!,$options:StorageOptions){register(name:$name,path:$path,options:$options){name len path}}';

test("mollyDB's requests, sent as application/graphql, get mollyDB's replies", async () => {
  const dir = directory({ 'mongodb.yml': 'database:\n  port: 27030\n  hostname: h\n', 'Alpha.yml': '' });
  const post = async (body) =>
    (
      await fetch(`${server.url}/graphql`, { method: 'POST', headers: { 'content-type': 'application/graphql' }, body })
    ).json();
  const port = { key: 'database.port', path: 'mollydb://db/mongodb?key=database.port', value: '27030' };
  expect(
    await post(
      `mutation first { register(path:${JSON.stringify(dir)}, name:"db"){ name len documents { name len } } }`,
    ),
  ).toEqual({
    data: {
      register: {
        name: 'db',
        len: 2,
        documents: [
          { name: 'Alpha', len: 0 },
          { name: 'mongodb', len: 2 },
        ],
      },
    },
  });
  expect(
    await post(`{ storageList { documents(name: "alpha") { name } }
      storagesList(name: "db") { documents(name: "mongodb") { properties(key: "database.port") { key path value } } }
      properties(storage: "db", property: "database.port") { key path value }
      property(path: "${port.path}") { key path value }
      absent: property(path: "mollydb://db/mongodb?key=none") { key } }`),
  ).toEqual({
    data: {
      storageList: [{ documents: [{ name: 'Alpha' }] }],
      storagesList: [{ documents: [{ properties: [port] }] }],
      properties: [port],
      property: port,
      absent: null,
    },
  });
  expect(await post('mutation { unRegister(name: "db") }')).toEqual({
    data: { unRegister: 'storage deleted successfully!' },
  });
  expect([await post('{ storageList { name } }'), fs.readdirSync(dir).length]).toEqual([
    { data: { storageList: [] } },
    2,
  ]);
});

describe('register', () => {
  test('takes one directory in any spelling, and no other under its name', async () => {
    const parent = directory({ 'my config/a.yml': 'k: 1\n' });
    const { name, dir } = await server.storage({}, undefined, path.join(parent, 'my config'));
    const relative = path.relative(process.cwd(), dir);
    const before = await server.revision();
    for (const spelling of [dir, `${dir}/`, relative, `file:${dir}`, `file:${relative}`, pathToFileURL(dir).href]) {
      expect(await server.query(REGISTER, { name, path: spelling })).toEqual({ register: { name, len: 1, path: dir } });
    }
    expect(await server.revision()).toBe(before);
    expect((await server.refusal(REGISTER, { name, path: parent })).code).toBe('ALREADY_EXISTS');
  });

  test('again with other options puts them in force', async () => {
    const { name, dir } = await server.storage({
      'a.yml': 'k: 1\n',
      'a.test.yml': '',
      'deep/tmp/b.yml': '',
      'deep/c.yml': '',
    });
    const names = async () =>
      (await server.query(`{storageList(name:"${name}"){documents{name}}}`)).storageList[0].documents.map(
        (document) => document.name,
      );
    await server.register(name, dir, { exclude: ['*.test.yml', 'tmp'], sensitive: ['k'] });
    await server.register(name, dir);
    expect([await names(), await server.query(`{property(path:"mollydb://${name}/a?key=k"){sensitive}}`)]).toEqual([
      ['a', 'deep/c'],
      { property: { sensitive: true } },
    ]);
  });

  test.each([
    ['x', 'missing', undefined, 'NOT_FOUND', 'does not exist'],
    ['x', 'a.yml', undefined, 'BAD_INPUT', 'is a file, not a directory'],
    ['x', '/', undefined, 'FORBIDDEN', '--root /'],
    ['a/b', '.', undefined, 'BAD_INPUT', "can't stand in a path"],
    ['', '.', undefined, 'BAD_INPUT', "can't stand in a path"],
    ['any', '.', undefined, 'BAD_INPUT', 'no filter'],
    ['x', '.', { pollSeconds: -1 }, 'BAD_INPUT', 'pollSeconds'],
  ])('refuses the name %j at %s with %j', async (name, location, options, code, message) => {
    const request = { name, path: path.resolve(directory({ 'a.yml': '' }), location), options };
    expect(await server.refusal(REGISTER, request)).toEqual({ code, message: expect.stringContaining(message) });
    expect((await server.query('{storageList{name}}')).storageList).toEqual([]);
  });
});

test('a property has its raw text, type, tag, line, references and readers', async () => {
  const storage = await server.storage({
    'a.yml': 'db:\n  port: 1.10\n  ref: !Ref x\nurl: h:${db.port}\nlost: ${mollydb://no/b?key=k}\n',
  });
  const read = async (key) =>
    (
      await server.query(
        `{property(path:"${storage.path('a', key)}"){value raw json type tag line resolved references referencedBy}}`,
      )
    ).property;
  const plain = { tag: null, resolved: true, references: [], referencedBy: [] };
  const url = storage.path('a', 'url');
  expect(await read('db.port')).toEqual({
    ...plain,
    value: '1.10',
    raw: '1.10',
    json: 1.1,
    type: 'FLOAT',
    line: 2,
    referencedBy: [url],
  });
  expect(await read('db.ref')).toEqual({
    ...plain,
    value: 'x',
    raw: 'x',
    json: 'x',
    type: 'STRING',
    line: 3,
    tag: '!Ref',
  });
  expect(await read('url')).toEqual({
    ...plain,
    value: 'h:1.10',
    raw: 'h:${db.port}',
    json: 'h:1.10',
    type: 'STRING',
    line: 4,
    references: [storage.path('a', 'db.port')],
  });
  expect(await read('db')).toMatchObject({
    value: '{"port":1.1,"ref":"x"}',
    json: { port: 1.1, ref: 'x' },
    type: 'MAP',
    tag: null,
    line: 2,
  });
  expect(await read('lost')).toMatchObject({ resolved: false, references: ['mollydb://no/b?key=k'] });
  expect((await server.refusal('{property(path:"a/b"){value}}')).code).toBe('BAD_INPUT');
});

test('properties are filtered by name or glob, and paged in order', async () => {
  const storage = await server.storage({
    'b.yml': 'z: 1\nlog: {level: 1}\n',
    'a.yml': 'log: {level: 1, file: {level: 1}}\n',
    'eu/c.yml': 'z: 1\n',
  });
  const find = async (args) =>
    (await server.query(`{properties(storage:"s*",${args}){path}}`)).properties.map((property) => property.path);
  const all = [
    ['a', 'log.level'],
    ['a', 'log.file.level'],
    ['b', 'z'],
    ['b', 'log.level'],
    ['eu/c', 'z'],
  ].map((place) => storage.path(...place));
  expect(await find('property:"log.*"')).toEqual([all[0], all[3]]);
  expect(await find('property:"**.level",document:"a"')).toEqual(all.slice(0, 2));
  expect(await find('document:"eu/*"')).toEqual([all[4]]);
  expect(await find('property:"log"')).toEqual([]);
  expect([
    await find('first:3'),
    await find(`first:3,after:"${all[2]}"`),
    await find(`property:"z",after:"${all[2]}"`),
  ]).toEqual([all.slice(0, 3), all.slice(3), [all[4]]]);
});

test('every format is a document, with references, writes and renderings', async () => {
  const storage = await server.storage({ 'y.yml': 'port: 80\n' });
  const reference = `\${${storage.name}.y.port}`;
  storage.write({
    'j.json': `{\n  // note\n  "k": "${reference}"\n}\n`,
    't.toml': `k = "${reference}" # note\n`,
    'i.ini': `; note\nk = ${reference}\n`,
    'p.properties': `# note\nk=${reference}\n`,
    'e.env': `# note\nk=${reference}\n`,
  });
  await server.refresh(storage.name);
  const { documents } = (
    await server.query(
      `{storageList(name:"${storage.name}"){documents{name file format render(format:PROPERTIES) properties{value}}}}`,
    )
  ).storageList[0];
  expect(documents.map(({ format, properties }) => `${format} ${properties[0].value}`)).toEqual([
    'ENV 80',
    'INI 80',
    'JSON 80',
    'PROPERTIES 80',
    'TOML 80',
    'YAML 80',
  ]);
  for (const { name, file, render } of documents.slice(0, 5)) {
    expect(render).toBe('k=80\n');
    await server.set(storage.path(name, 'k'), 'a b');
    expect([await server.value(storage.path(name, 'k')), storage.read(file)]).toEqual([
      'a b',
      expect.stringContaining('note'),
    ]);
  }
});

test('metrics give the revision, properties, problems and request times', async () => {
  const { name } = await server.storage({ 'a.yml': 'x: 1\ny: 2\n', 'b.yml': '[' });
  const revision = await server.revision();
  const lines = (await (await fetch(`${server.url}/metrics`)).text()).split('\n');
  expect(lines).toEqual(
    expect.arrayContaining([
      `mollydb_revision ${revision}`,
      `mollydb_properties{storage="${name}"} 2`,
      `mollydb_problems{storage="${name}",severity="error"} 1`,
      expect.stringMatching(/^mollydb_request_duration_seconds_count\{route="graphql"\} [1-9]/),
    ]),
  );
});

test("a request that offers HTTP/2, as Java's client does, is answered as usual", async () => {
  const headers = {
    connection: 'Upgrade, HTTP2-Settings',
    upgrade: 'h2c',
    'http2-settings': 'AAEAAEAA',
    'content-type': 'application/graphql',
  };
  const reply = await new Promise((resolve) =>
    http.request(`${server.url}/graphql`, { method: 'POST', headers }, resolve).end('{__typename}'),
  );
  expect(await text(reply)).toBe('{"data":{"__typename":"Query"}}');
});

test("graphql-http's audit passes every MUST and SHOULD", async () => {
  const results = (await auditServer({ url: `${server.url}/graphql` })).filter(({ name }) =>
    /^(?:MUST|SHOULD)/.test(name),
  );
  expect(results.length).toBeGreaterThan(30);
  expect(results.filter(({ status }) => status !== 'ok').map(({ name, reason }) => `${name}: ${reason}`)).toEqual([]);
});
