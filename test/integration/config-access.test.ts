// Two seeded properties of access, over random layers, references, tokens and edits, on a real server.
import path from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LAYERS, layerEdit, layerOf } from '../configs/model.js';
import { directory, writeFiles } from '../support/files.js';
import { serve } from '../support/server.js';

const seed = 20_261_219;
const SELECTORS = [
  ...LAYERS.map((name) => `s/${name}`),
  's/a*',
  's/application*',
  's/a?key=x',
  's/*?key=m',
  's/a?profiles=prod',
  's/a?profiles=prod&key=y',
  's/*?profiles=*',
  't',
];
const start = fc
  .tuple(...LAYERS.map(layerOf))
  .map((layers) => ({ ...Object.fromEntries(layers), 't/db.yml': { h: 'h1' } }));
const CONFIGS = ['a', 'b', 'a-prod'].flatMap((name) =>
  ['prod', 'dev', 'prod,dev'].map((profiles) => ({ name, profiles })),
);

/** Each world has storages of its own, `sN` and `tN`, and a token named `N`. */
async function worlds(grants) {
  const scoped = (selectors, i) => selectors.map((selector) => `mollydb://${selector.replace(/^[st]/, `$&${i}`)}`);
  const tokens = grants.map(({ read, write = [] }, i) => ({
    name: `${i}`,
    token: `token-${i}`,
    read: scoped(read, i),
    write: scoped(write, i),
  }));
  const root = directory({ 'tokens.json': JSON.stringify(tokens) });
  const server = await serve({ token: 'admin', args: ['--tokens', path.join(root, 'tokens.json')] });
  return grants.map((_, i) => {
    const own = (text) => text.replace(/(\$\{|mollydb:\/\/|storage:"|spring\/)([st])\b/g, `$1$2${i}`);
    const plain = (text) => text.replace(new RegExp(`\\b([st])${i}\\b`, 'g'), '$1');
    const write = (files) =>
      writeFiles(
        path.join(root, `${i}`),
        Object.fromEntries(Object.entries(files).map(([file, content]) => [file, own(JSON.stringify(content ?? {}))])),
      );
    return {
      async register(files, options) {
        write(files);
        await server.register(`t${i}`, path.join(root, `${i}/t`));
        await server.register(`s${i}`, path.join(root, `${i}/s`), options);
      },
      ask: async (query, as = `token-${i}`) => JSON.parse(plain(JSON.stringify(await server.send(own(query), {}, as)))),
      async get(route, as = `token-${i}`) {
        const reply = await fetch(server.url + own(route), { headers: { authorization: `Bearer ${as}` } });
        return { status: reply.status, body: JSON.parse(plain(await reply.text())) };
      },
    };
  });
}

const put = (file, content) =>
  `{putDocument:{storage:"${file[0]}",file:"${file.slice(2)}",text:${JSON.stringify(JSON.stringify(content ?? {}))}}}`;
const configField = ({ name, profiles }, fields) =>
  `config(storage:"s",document:"${name}",profiles:["${profiles}"]){${fields}}`;

function flat(json, key = '') {
  if (typeof json !== 'object' || json === null || Object.keys(json).length === 0) return [[key, json]];
  return Object.entries(json).flatMap(([own, item]) => flat(item, key ? `${key}.${own}` : own));
}

test("A value that any token gets for a config, by any route, is the true config's value, or *** as a secret must be", async () => {
  const run = fc.record({
    files: start,
    read: fc.subarray(SELECTORS, { minLength: 1, maxLength: 4 }),
    sensitive: fc.constantFrom([], ['y'], ['m.p']),
    edits: fc.array(layerEdit, { minLength: 2, maxLength: 2 }),
  });
  const runs = fc.sample(run, { seed, numRuns: 24 });
  const met = new Set();
  for (const [i, world] of (await worlds(runs)).entries()) {
    const { files, sensitive, edits } = runs[i];
    await world.register(files, { sensitive, environments: ['dev', 'prod'] });
    for (const [file, content] of edits) {
      expect(
        (await world.ask(`mutation{apply(force:true,edits:[${put(file, content)}]){number}}`, 'admin')).errors,
      ).toBeUndefined();
      await Promise.all(CONFIGS.map((config) => checkEveryRoute(world, config, met)));
    }
  }
  expect([...met].sort()).toEqual([
    '***',
    'FORBIDDEN',
    'compare',
    'config',
    'file',
    'history',
    'past',
    'property',
    'search',
    'sources',
  ]);
});

async function checkEveryRoute(world, config, met) {
  const at = `mollydb://s/${config.name}?profiles=${config.profiles}`;
  const { revision, config: whole } = (
    await world.ask(`{revision ${configField(config, 'properties{key json raw sensitive}')}}`, 'admin')
  ).data;
  const truth = new Map(whole.properties.map(({ key, json }) => [key, json]));
  const secrets = new Set(whole.properties.filter(({ sensitive }) => sensitive).map(({ key }) => key));
  function check(route, pairs, isSame = (a, b) => JSON.stringify(a) === JSON.stringify(b)) {
    for (const [key, value] of pairs) {
      met.add(value === '***' ? value : route);
      const wanted = secrets.has(key) ? '***' : truth.get(key);
      if (value !== '***' && !isSame(value, wanted))
        expect({ at, route, key, value }).toEqual({ at, route, key, value: wanted });
    }
  }
  const keys = [...truth.keys()];
  const { data, errors = [] } = await world.ask(`{
    ${configField(config, 'properties{key json}')}
    ${keys.map((key, n) => `now${n}:property(path:"${at}&key=${key}"){json} past${n}:property(path:"${at}&key=${key}",atRevision:${revision}){json}`).join(' ')}
  }`);
  for (const { extensions } of errors) if (extensions.code === 'FORBIDDEN') met.add('FORBIDDEN');
  const pairsOf = (list) => (list ?? []).map(({ key, json }) => [key, json]);
  const named = (prefix) => keys.flatMap((key, n) => (data[prefix + n] ? [[key, data[prefix + n].json]] : []));
  check('config', pairsOf(data.config?.properties));
  check('property', named('now'));
  check('past', named('past'));
  check('search', pairsOf((await world.ask(`{search(text:"",path:"${at}"){key json}}`)).data?.search));
  check(
    'compare',
    pairsOf(
      (await world.ask(`{compare(from:"mollydb://s/none",fromRevision:${revision},to:"${at}"){key json}}`)).data
        ?.compare,
    ),
  );

  // Whatever it is told of the past, the newest change of a key gives today's value.
  const history = (await world.ask(`{history(path:"${at}"){changes{key json kind}}}`)).data?.history ?? [];
  const newest = new Map(history.toReversed().flatMap(({ changes }) => changes.map((change) => [change.key, change])));
  check('history', pairsOf([...newest.values()].filter(({ kind }) => kind !== 'DELETED')));

  // Spring spells null and empty branches as empty text, and leaves a config's own placeholders in its sources.
  const isSpelt = (value, real) => value === real || (value === '' && typeof real === 'object');
  const file = await world.get(`/spring/s/${config.name}-${config.profiles}.json`);
  if (file.status === 200)
    check(
      'file',
      flat(file.body).filter(([key]) => key),
      isSpelt,
    );
  const { status, body } = await world.get(`/spring/s/${config.name}/${config.profiles}`);
  const sources =
    status === 200 ? body.propertySources.toReversed().flatMap(({ source }) => Object.entries(source)) : [];
  const won = [...new Map(sources.map(([key, value]) => [key.replace(/\[(\d+)\]/, '.$1'), value]))];
  const raw = new Map(whole.properties.map((property) => [property.key, property.raw]));
  check(
    'sources',
    won.filter(([key, value]) => truth.has(key) && !(value === raw.get(key) && value.includes('${'))),
    isSpelt,
  );
}

test('Two worlds that differ only in values that a token may not read give it the same replies, whatever it writes', async () => {
  // No one's reference leads into the hidden documents, so nothing brings their values into the token's scope.
  const hidden = (value) => ({
    's/application.yml': { hidden: value, m: { q: value } },
    's/application-dev.yml': { y: value },
    's/b.yml': { x: value, l: [value] },
    's/a-gateway.yml': { g: value },
    't/db.yml': { h: value },
  });
  const trick = fc.constantFrom(
    ...[
      '${hidden}',
      '${m}',
      '${m.q}',
      '${y}',
      '${t.db.h}',
      '${s.b.x}',
      '${mollydb://s/b?key=x}',
      '${none:${t.db.h}}',
      '${none:${hidden}}',
    ].map((x) => ({ x })),
    { t: { db: { h: 'mine' } }, x: '${t.db.h}' },
    { t: [] },
    { hidden: 'one', x: '${hidden}' },
    { hidden: 'one', y: 'one', m: { q: 'one' } },
    { x: 1 },
    { 'spring.config.import': 'b.yml' },
    { 'spring.profiles.include': 'gateway' },
    { 'spring.profiles.group.prod': 'dev' },
    { 'mollydb.percent': 100, r: '${hidden}' },
    { 'spring.config.activate.on-profile': 'gateway' },
  );
  const run = fc.record({
    read: fc.constantFrom([], ['s/application-prod'], ['s/a?profiles=prod&key=x']),
    options: fc.constantFrom({}, { environments: ['dev', 'prod'] }, { strict: true }),
    writes: fc.array(fc.tuple(fc.constantFrom('s/a.yml', 's/a-prod.yml', 's/a-dev.yml', 's/a-new.yml'), trick), {
      minLength: 6,
      maxLength: 6,
    }),
  });
  const runs = fc.sample(run, { seed, numRuns: 14 });
  const write = ['s/a', 's/a-prod', 's/a-dev', 's/a-new'];
  const all = await worlds(runs.flatMap(({ read }) => [0, 1].map(() => ({ read, write }))));
  const PROPERTY = 'path value raw resolved references origins{path value} usedBy';
  const READS = [
    ...['prod', 'dev', 'gateway'].flatMap((profiles) => [
      configField({ name: 'a', profiles }, `content version stale layers problems{message} properties{${PROPERTY}}`),
      `history(path:"mollydb://s/a?profiles=${profiles}"){changes{path value previous}}`,
      `compare(from:"mollydb://s/a",to:"mollydb://s/a?profiles=${profiles}"){key value previous}`,
    ]),
    `properties{${PROPERTY}} problems{message} history{changes{path value}}`,
    'search(text:"one"){path} inConfigs:search(text:"one",path:"mollydb://s?profiles=*"){path}',
  ];
  const outcomes = new Set();
  for (const [i, { options, writes }] of runs.entries()) {
    const pair = all.slice(i * 2, i * 2 + 2);
    for (const [n, value] of ['one', 'two'].entries())
      await pair[n].register(
        { ...hidden(value), 's/a.yml': { own: 1 }, 's/application-prod.yml': { shared: 1 } },
        options,
      );
    for (const [file, content] of writes) {
      const [one, two] = await Promise.all(
        pair.map(async (world) => {
          const fields = 'changes{path value} configChanges{path value previous} problems{message}';
          const written = await world.ask(`mutation{apply(force:true,edits:[${put(file, content)}]){${fields}}}`);
          outcomes.add(written.errors?.[0].extensions.code ?? 'written');
          const routes = ['a-prod.json', 'a-dev.json', 'a/prod', 'a/default'].map((route) =>
            world.get(`/spring/s/${route}`),
          );
          const replies = await Promise.all([...READS.map((fields) => world.ask(`{${fields}}`)), ...routes]);
          // The version and the revision tell the two worlds' names and turns apart, and nothing else.
          return JSON.stringify([written, replies]).replace(/"version":"[^"]*"/g, '"version":0');
        }),
      );
      expect({ file, content, replies: JSON.parse(one) }).toEqual({ file, content, replies: JSON.parse(two) });
    }
  }
  expect([...outcomes].sort()).toEqual(['FORBIDDEN', 'written']);
});
