import path from 'node:path';
import { getIntrospectionQuery } from 'graphql';
import { expect, test } from 'vitest';
import { directory, writeFiles } from '../support/files.js';
import { serve } from '../support/server.js';

const K = 'mollydb://s/a?key=k';
const BY_PATH =
  'query($p:String){property(path:$p){path key value raw json type tag line resolved sensitive references referencedBy}}';
const DOCUMENTS = '{storageList{name len documents{name len stale content render(format:YAML) properties{key value}}}}';
const REQUESTS = [
  { query: DOCUMENTS },
  ...[
    K,
    'mollydb://s/a?key=secret',
    'mollydb://s/a?key=__proto__',
    'mollydb://s/b',
    'mollydb://s/none?key=k',
    'nonsense',
    null,
    5,
  ].map((p) => ({ query: BY_PATH, variables: { p } })),
  { query: 'query A{revision} query B{problems{code message}}', operationName: 'B' },
  { query: 'query A{revision} query B{revision}' },
  { query: 'query A{revision}', operationName: 'C' },
  {
    query: `query($on:Boolean!){a:property(path:"${K}"){...F key @skip(if:$on)} revision @include(if:$on)} fragment F on Property{value __typename}`,
    variables: { on: true },
  },
  { query: `query($on:Boolean=false){property(path:"${K}"){key @include(if:$on) value ... @skip(if:$on){key type}}}` },
  { query: 'query($n:String){storageList(name:$n){name} properties(storage:$n,first:2){key}}' },
  { query: `{__proto__:revision constructor:property(path:"${K}"){__proto__:value}}` },
  { query: '{properties(property:"\\"\\\\ \\u2028 ${x} `"){key}}' },
  {
    query: `{history(first:1){number changes{key value}} property(path:"${K}",atRevision:1){value} config(storage:"s",document:"a"){layers content}}`,
  },
  { query: '{revision hooks{id}}' },
  { query: '{storageList{documents{render(format:TOML)}}}' },
  { query: getIntrospectionQuery() },
  { query: '{nonsense}' },
  { query: '{' },
  { query: '' },
  { query: '{revision}', variables: [] },
  { query: '{revision}', extensions: { a: 1 } },
  { query: 'subscription{nonsense}' },
  { query: `{${Array.from({ length: 12 }, (_, i) => `a${i}:properties{key value path}`).join(' ')}}` },
  { query: `{${'revision '.repeat(2000)}}` },
  { query: `mutation{apply(edits:[{set:{path:"${K}",value:{a:[1]}}}],dryRun:true){number changes{kind key json}}}` },
  { query: 'mutation{unRegister(name:"none") deleteProperty(path:"mollydb://s/a?key=none"){number}}' },
  { query: 'mutation($n:String!){refresh(name:$n)}' },
];

test('the short path and Yoga give the same status, headers and body, under access rules and limits too', async () => {
  const own = directory({
    'tokens.yml':
      '- {name: a, token: reader, read: ["mollydb://s/a"]}\n- {name: a, token: other, read: ["mollydb://s/b"]}\n',
  });
  const filler = Array.from({ length: 40 }, (_, i) => `key${i}: é\n`).join('');
  const dir = directory({
    'a.yml': `k: 1.10\nsecret: !sensitive p\n__proto__: {x: ~}\n${filler}`,
    'b.yml': `r: \${s.a.k}\n${filler}`,
    'c.yml': '[',
  });
  const limits = ['--max-reply-values', '1000', '--max-query-tokens', '5000'];
  const server = await serve({ token: 'admin', args: ['--tokens', path.join(own, 'tokens.yml'), ...limits] });
  await server.register('s', dir);

  async function post(request, token, accept, type) {
    const headers = { 'content-type': type, accept, authorization: `Bearer ${token}` };
    const reply = await fetch(`${server.url}/graphql`, { method: 'POST', headers, body: JSON.stringify(request) });
    return {
      request,
      token,
      status: reply.status,
      headers: { ...Object.fromEntries(reply.headers), date: '' },
      body: await reply.text(),
    };
  }
  const codes = new Set();
  async function compare(request, token, accept) {
    // The short path takes only the usual spellings of the media type.
    const byYoga = await post(request, token, accept, 'application/json;spelling=other');
    for (const _round of ['compiled', 'cached'])
      expect(await post(request, token, accept, 'application/json')).toEqual(byYoga);
    codes.add(JSON.parse(byYoga.body).errors?.[0].extensions?.code);
    return byYoga.body;
  }

  for (const request of REQUESTS) {
    for (const token of ['admin', 'reader', 'other']) await compare(request, token, '*/*');
    await compare(request, 'reader', 'application/graphql-response+json, application/json');
  }
  for (const accept of [
    'application/json',
    'application/json, text/plain, */*',
    'application/graphql-response+json',
    'application/graphql-response+json, application/json;q=0.9',
    'application/graphql-response+json,application/json;q=0.9',
  ]) {
    await compare({ query: DOCUMENTS }, 'admin', accept);
  }
  expect([...codes]).toEqual(
    expect.arrayContaining([
      undefined,
      'BAD_INPUT',
      'FORBIDDEN',
      'NOT_FOUND',
      'LIMIT_EXCEEDED',
      'GRAPHQL_VALIDATION_FAILED',
    ]),
  );

  // A cached reply must not outlive a new value, nor a new problem, which makes no revision.
  await server.set(K, 'fresh');
  expect(await compare({ query: DOCUMENTS }, 'admin', '*/*')).toContain('fresh');
  writeFiles(dir, { 'b.yml': '[' });
  await server.refresh('s');
  expect(await compare({ query: DOCUMENTS }, 'admin', '*/*')).toContain('"stale":true');
});
