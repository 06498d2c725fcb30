import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { graphql, isObjectType } from 'graphql';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Catalog } from '../../src/catalog/catalog.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { adminGrant, Rights } from '../../src/model/rights.js';
import { Tokens } from '../../src/server/access/tokens.js';
import { createSchema } from '../../src/server/graphql/schema.js';
import { startServer } from '../../src/server/server.js';
import { View } from '../../src/server/view/view.js';
import { writeFiles } from '../support/files.js';
import { serve } from '../support/server.js';
import { overSse, overWebSocket } from '../support/subscriber.js';
import { freePort } from '../support/wait.js';

// Whatever the scoped tokens may not see has OUTSIDE or HUSH in its name or its value.
const FILES = {
  's/mine.yml':
    'k: 1\npassword: !sensitive HUSH1\nurl: u:${password}@h\nlost: ${mollydb://s/mine?key=none}\nloop: ${s.part.shown.loop}\n',
  's/part.yml':
    'shown: {k: 1, loop: "${s.part.hop}"}\nhop: ${s.mine.loop}\nOUTSIDE_KEY: OUTSIDE_VALUE\nOUTSIDE_KEY: ${s.mine.k}\n',
  's/mine-canary.yml': 'mollydb: {percent: 10}\nk: 2\n',
  's/OUTSIDE_DOCUMENT-canary.yml': 'mollydb: {percent: 10}\nk: 2\n',
  's/mine.schema.json': '{}',
  's/application.yml': 'OUTSIDE_DEFAULT: 1\n',
  's/OUTSIDE_DOCUMENT.yml': 'k: ${s.mine.k}\n',
  's/OUTSIDE_BROKEN.yml': '[',
  'OUTSIDE_STORAGE/a.yml': 'k: ${s.mine.k}\n',
  'tokens.yml': `- {name: reader, token: reader, read: ["mollydb://s/mine", "mollydb://s/part?key=shown"]}
- {name: writer, token: writer, read: ["mollydb://s/part?key=shown"], write: ["mollydb://s/mine"]}\n`,
};
const ROLES = ['no one', 'reader', 'writer', 'admin'];
const K = 'mollydb://s/mine?key=k';
const endings = [];
let server;
let root;
let hook;

beforeAll(async () => {
  root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'mollydb-test-')));
  writeFiles(root, FILES);
  const args = ['--storages', root, '--tokens', path.join(root, 'tokens.yml'), '--webhook-secret', 'forge'];
  server = await serve({ data: path.join(root, '.data'), token: 'admin', args, onEnd: (end) => endings.push(end) });
  await server.set('mollydb://s/mine?key=password', 'HUSH2');
  await server.set('mollydb://s/part?key=OUTSIDE_KEY', '${s.mine.k}!');
  hook = { uri: `http://127.0.0.1:${await freePort()}`, path: 'mollydb://none' };
});
afterAll(async () => {
  for (const end of endings) await end();
  fs.rmSync(root, { recursive: true, force: true });
});

const PROBLEM = '{severity code message storage file line column key config}';
const PROPERTY =
  '{path key value raw json type tag line resolved sensitive references referencedBy file origins{path value} usedBy}';
const CHANGE = '{kind path key value json previous resolved sensitive}';
const REVISION = `{number time author message changes${CHANGE} changeCount configChanges${CHANGE} problems${PROBLEM} files{storage file before after}}`;
const DOCUMENT = `{name len properties${PROPERTY} file format revision stale content render(format:YAML) problems${PROBLEM} writable text}`;
const CONFIG = `{path document profiles stale resolved problems${PROBLEM} version rollouts schema property(key:"")${PROPERTY} revision layers properties${PROPERTY} content render(format:ENV)}`;
const STORAGE = `{name len documents${DOCUMENT} path writable problems${PROBLEM} options environments applications configs${CONFIG} rollouts{name application when percent}}`;
const HOOK = '{id uri verb path format state deliveredRevision attempts{time revision status error}}';
const rest = (name) => `mutation($uri:String!,$path:String!){${name}(uri:$uri,path:$path)}`;

/** For each root field: the least role that may use it, and a request that asks for all it has. */
const ROOT_FIELDS = {
  'Query.storageList': ['reader', `{storageList${STORAGE}}`],
  'Query.storagesList': ['reader', `{storagesList(name:"*")${STORAGE}}`],
  'Query.properties': ['reader', `{properties${PROPERTY}}`],
  'Query.property': [
    'reader',
    `{${['s/mine', 's/part', 's/part?key=OUTSIDE_KEY', 's/mine?key=url', 's/outside_document?key=k']
      .flatMap((at, i) => [
        `a${i}:property(path:"mollydb://${at}")${PROPERTY}`,
        `b${i}:property(path:"mollydb://${at}",atRevision:2)${PROPERTY}`,
      ])
      .join(' ')}}`,
  ],
  'Query.revision': ['reader', '{revision}'],
  'Query.problems': ['reader', `{problems${PROBLEM}}`],
  'Query.history': ['reader', `{history${REVISION}}`],
  'Query.config': ['reader', `{config(storage:"s",document:"mine")${CONFIG}}`],
  'Query.compare': [
    'reader',
    `{compare(from:"mollydb://s/part",to:"mollydb://s/mine?profiles=default",fromRevision:2)${CHANGE}}`,
  ],
  'Query.search': [
    'reader',
    `{a:search(text:"s")${PROPERTY} b:search(text:"",path:"mollydb://*?profiles=*")${PROPERTY}}`,
  ],
  'Query.instances': ['reader', '{instances{id labels path rollouts revision state error seenAt}}'],
  'Query.viewer': ['reader', '{viewer{name admin secrets}}'],
  'Mutation.report': ['reader', 'mutation{report(input:{session:"1",instance:"i",storage:"s",document:"mine"})}'],
  'Mutation.accept': ['admin', 'mutation{accept(storage:"s")}'],
  'Mutation.revert': ['admin', `mutation{revert(revision:4,dryRun:true)${REVISION}}`],
  'Query.hooks': ['admin', `{hooks${HOOK}}`],
  'Mutation.refresh': ['writer', 'mutation{refresh(name:"s")}'],
  'Mutation.setProperty': ['writer', `mutation{setProperty(path:"${K}",value:2)${REVISION}}`],
  'Mutation.deleteProperty': [
    'writer',
    `mutation{setProperty(path:"${K}x",value:2){number} deleteProperty(path:"${K}x")${REVISION}}`,
  ],
  'Mutation.apply': [
    'writer',
    `mutation{apply(dryRun:true,edits:[{delete:"${K}"},{delete:"mollydb://s/mine?key=password"}])${REVISION}}`,
  ],
  'Mutation.rollback': [
    'writer',
    `mutation{rollback(storage:"s",document:"mine",toRevision:2,dryRun:true)${REVISION}}`,
  ],
  'Mutation.register': ['admin', 'mutation($dir:String!){register(name:"extra",path:$dir){name}}'],
  'Mutation.unRegister': ['admin', 'mutation{unRegister(name:"extra")}'],
  'Mutation.addRestHook': ['admin', rest('addRestHook')],
  'Mutation.propertyRestHook': ['admin', rest('propertyRestHook')],
  'Mutation.deleteRestHook': ['admin', rest('deleteRestHook')],
  'Mutation.createHook': ['admin', `mutation($input:HookInput!){createHook(input:$input){secret hook${HOOK}}}`],
  'Mutation.pauseHook': ['admin', `mutation($id:ID!){pauseHook(id:$id)${HOOK}}`],
  'Mutation.resumeHook': ['admin', `mutation($id:ID!){resumeHook(id:$id)${HOOK}}`],
  'Mutation.deleteHook': ['admin', 'mutation($id:ID!){deleteHook(id:$id)}'],
};
/** The other types' fields are walked through those requests. */
const SELECTIONS = {
  Storage: STORAGE,
  Document: DOCUMENT,
  Property: PROPERTY,
  Problem: PROBLEM,
  Revision: REVISION,
  Change: REVISION,
  Hook: HOOK,
  Attempt: HOOK,
  Config: CONFIG,
  Rollout: STORAGE,
  FileChange: REVISION,
  Viewer: ROOT_FIELDS['Query.viewer'][1],
  Instance: ROOT_FIELDS['Query.instances'][1],
  CreatedHook: ROOT_FIELDS['Mutation.createHook'][1],
  Subscription: '{changes config activity}',
};

/** For each route: a request, and its status for each role. */
const ROUTES = {
  graphiql: ['/', {}, [200, 200, 200, 200]],
  graphql: [`/graphql?query=${encodeURIComponent('{properties{path value}}')}`, {}, [401, 200, 200, 200]],
  healthz: ['/healthz', {}, [200, 200, 200, 200]],
  readyz: ['/readyz', {}, [200, 200, 200, 200]],
  metrics: ['/metrics', {}, [401, 403, 403, 200]],
  spring: ['/spring/s/mine,part/default', {}, [401, 503, 503, 503]],
  console: ['/ui/', {}, [200, 200, 200, 200]],
  refresh: ['/refresh/s', { method: 'POST' }, [401, 401, 401, 401]],
};

const tokenOf = (role) => (role === 'no one' ? null : role);
const idleMember = () => ({ database: { catalog: new Catalog(DEFAULT_LIMITS) } });
function expectNoLeak(role, reply) {
  if (role !== 'admin') expect(JSON.stringify(reply)).not.toMatch(/OUTSIDE|HUSH/);
}

test('every field of the schema, and every route, has a row', async () => {
  const types = Object.values(createSchema().getTypeMap()).filter(
    (type) => isObjectType(type) && !type.name.startsWith('__'),
  );
  const hasRow = (type, field) =>
    `${type}.${field}` in ROOT_FIELDS || new RegExp(`[{ ]${field}\\b`).test(SELECTIONS[type] ?? '');
  expect(
    types.flatMap((type) =>
      Object.keys(type.getFields()).flatMap((field) => (hasRow(type.name, field) ? [] : `${type.name}.${field}`)),
    ),
  ).toEqual([]);
  const idle = await startServer(
    idleMember(),
    { tokens: new Tokens(true), host: '127.0.0.1', port: 0, corsOrigins: [], isReady: () => true },
    console,
  );
  await idle.close();
  expect(idle.routes.map(({ name }) => name).sort()).toEqual(Object.keys(ROUTES).sort());
});

test.each(Object.entries(ROOT_FIELDS))('%s', async (_field, [least, query]) => {
  const variables = { ...hook, input: hook, dir: path.join(root, 's'), id: (await server.createHook(hook)).hook.id };
  for (const role of ROLES) {
    const reply = await server.send(query, variables, tokenOf(role));
    const refusal = role === 'no one' ? 'UNAUTHENTICATED' : 'FORBIDDEN';
    expect([role, reply.errors?.[0].extensions.code]).toEqual([
      role,
      ROLES.indexOf(role) < ROLES.indexOf(least) ? refusal : undefined,
    ]);
    expectNoLeak(role, reply);
  }
});

test.each(Object.entries(ROUTES))('the route %s', async (_name, [route, init, statuses]) => {
  for (const [i, role] of ROLES.entries()) {
    const reply = await fetch(server.url + route, {
      ...init,
      headers: tokenOf(role) ? { authorization: `Bearer ${role}` } : {},
    });
    expect([role, reply.status]).toEqual([role, statuses[i]]);
    if (route.endsWith('/')) await reply.body.cancel();
    else expectNoLeak(role, await reply.text());
  }
});

test.each([
  ['SSE', overSse],
  ['WebSocket', overWebSocket],
])('Subscription.changes over %s', async (_transport, subscribe) => {
  await expect(subscribe(server.url, {})).rejects.toMatchObject({ code: expect.toBeOneOf([401, 4403]) });
  for (const role of ROLES.slice(1)) {
    const revisions = await (await subscribe(server.url, { afterRevision: 0 }, role)).revisions(
      role === 'admin' ? 4 : 3,
    );
    expectNoLeak(role, revisions);
    expect(JSON.stringify(revisions)).toContain(role === 'admin' ? 'HUSH2' : '***');
  }
});

test('the markers are there to be leaked, counts are scoped, and logs and metrics hold no value', async () => {
  const all = JSON.stringify(await server.query(ROOT_FIELDS['Query.storageList'][1]));
  for (const marker of ['HUSH2', 'OUTSIDE_KEY', 'OUTSIDE_DOCUMENT', 'OUTSIDE_BROKEN', 'OUTSIDE_STORAGE'])
    expect(all).toContain(marker);
  expect(await server.query('{storageList{len writable documents{len}}}', undefined, 'reader')).toEqual({
    storageList: [{ len: 2, writable: false, documents: [{ len: 5 }, { len: 2 }] }],
  });
  const metrics = await (await fetch(`${server.url}/metrics`, { headers: { authorization: 'Bearer admin' } })).text();
  expect(server.log() + metrics).not.toMatch(/HUSH|OUTSIDE_VALUE|whsec_/);
});

test('a field that is added later needs an admin', async () => {
  const sdl = fs.readFileSync(new URL('../../schema/schema.graphql', import.meta.url), 'utf8');
  const schema = createSchema(`${sdl}\nextend type Query { added: String }`);
  const ask = (grant) =>
    graphql({
      schema,
      source: '{added}',
      rootValue: { added: 'x' },
      contextValue: { view: new View(new Catalog(DEFAULT_LIMITS), new Rights(grant)) },
    });
  expect(
    (await ask({ read: ['mollydb://*'], write: ['mollydb://*'], secrets: true, admin: false })).errors[0].message,
  ).toContain('needs an admin');
  expect((await ask(adminGrant())).data.added).toBe('x');
});
