import fc from 'fast-check';
import { expect, test } from 'vitest';
import { documentPath } from '../../src/model/path.js';
import { catalogOfTexts, loaded } from '../support/catalog.js';
import { layerEdit, modelOf } from './model.js';

const SCHEMA = '{"properties":{"x":{"not":{"const":9}}}}';
const step = fc.record({
  files: fc.array(layerEdit, { minLength: 1, maxLength: 2 }).map(Object.fromEntries),
  schema: fc.constantFrom(undefined, undefined, undefined, undefined, SCHEMA, null),
  options: fc.constantFrom(...Array(6).fill(undefined), { strict: true }, { sensitive: ['y'] }, {}),
  accepted: fc.constantFrom(...Array(7).fill(undefined), 's'),
});
const textsOf = (files) =>
  Object.fromEntries(Object.entries(files).map(([file, content]) => [file, content && JSON.stringify(content)]));

/** Feeds one update to a leader and a follower, and answers a node that has started afresh from all that is stored. */
function nodes() {
  const [leader, follower] = [catalogOfTexts(), catalogOfTexts()];
  const journal = { storages: new Map(), memories: new Map() };
  const changed = new Map();
  async function update(texts, extra) {
    const { stored, configChanges } = await leader.update(texts, extra);
    await follower.replay(stored);
    for (const [name, { state, files }] of stored.storages) {
      const known = journal.storages.get(name);
      journal.storages.set(name, { state: state ?? known.state, files: new Map([...(known?.files ?? []), ...files]) });
    }
    for (const [id, text] of stored.memories) journal.memories.set(id, text);
    const restarted = catalogOfTexts();
    await restarted.replay(journal);
    const served = leader.configs();
    expect(follower.configs()).toEqual(served);
    expect(restarted.configs()).toEqual(served);
    expect([follower.dump(), restarted.dump()]).toEqual([leader.dump(), leader.dump()]);

    // What hooks and subscribers are told adds up to what is served.
    for (const { storage, document, profiles, changes } of configChanges) {
      const path = documentPath(storage, document, profiles);
      const values = changed.get(path) ?? {};
      for (const { key, after } of changes) {
        if (after) values[key] = `${after.type} ${after.text}`;
        else delete values[key];
      }
      changed.set(path, values);
    }
    for (const path of new Set([...changed.keys(), ...Object.keys(served)]))
      expect([path, changed.get(path) ?? {}]).toEqual([path, served[path]?.values ?? {}]);
    return served;
  }
  return { update };
}

test('Each config equals a fresh merge of the files, or else is stale and equals its own last good version', async () => {
  const met = new Set();
  const property = fc.asyncProperty(fc.array(step, { minLength: 6, maxLength: 12 }), async (steps) => {
    const { update } = nodes();
    const inputs = { files: {}, schema: null, options: {} };
    let lastGood = {};
    for (const { files, schema = inputs.schema, options = inputs.options, accepted } of steps) {
      const texts = { ...textsOf(files), ...(schema !== inputs.schema && { 's/a.schema.json': schema }) };
      Object.assign(inputs, { files: { ...inputs.files, ...files }, schema, options });
      const inForce = { s: { ...options, environments: ['dev', 'prod'] } };
      const served = await update(texts, { options: inForce, accepted });
      const fresh = await loaded({ ...textsOf(inputs.files), 's/a.schema.json': schema }, { options: inForce });
      const merged = fresh.configs();
      // An application that is gone lingers only while it is held.
      const paths = Object.keys(served).filter((path) => path in merged || !served[path].stale);
      expect(paths).toEqual(Object.keys(merged));
      lastGood = Object.fromEntries(Object.entries(lastGood).filter(([path]) => path in served));

      for (const [path, config] of Object.entries(served)) {
        for (const problem of config.problems)
          met.add(`${config.stale ? 'held' : 'never good'} ${problem.split(' ')[0]}`);
        if (config.stale) {
          expect([path, config.values]).toEqual([path, lastGood[path].values]);
          expect(config.problems).not.toEqual([]);
          if (merged[path]?.isBroken === false)
            expect(config.problems.join()).toMatch(/LOST_REFERENCE|UNRESOLVED_REFERENCE/);
        } else if (config.isBroken) expect([path, lastGood[path]]).toEqual([path, undefined]);
        else {
          expect([path, config.values, merged[path].isBroken]).toEqual([path, merged[path].values, false]);
          if (path.includes('//s/')) expect([path, config.content]).toEqual([path, modelOf(inputs.files, path)]);
          lastGood[path] = config;
        }
      }
    }
  });
  await fc.assert(property, { seed: 20_261_219, numRuns: 40 });
  expect([...met]).toEqual(
    expect.arrayContaining(
      ['CYCLE', 'DANGLING_REFERENCE', 'LOST_REFERENCE', 'PLACEHOLDER_LEFT', 'SCHEMA'].map((code) => `held ${code}`),
    ),
  );
});

const NAMES = 'application application-eu application-x a A a-prod a-dev a-eu a-b a-b-prod a-b-x b-prod b-dev a.enc';
const FOLDERS = 'a/application a/a-prod a/more b/b';
const shapeEdit = fc.tuple(
  fc
    .tuple(
      fc.constantFrom(...`${NAMES} ${FOLDERS}`.split(' ')),
      fc.constantFrom('yml', 'yml', 'yml', 'properties', 'yaml'),
    )
    .map(([name, extension]) => `s/${name}.${extension}`),
  fc.oneof(
    fc.constant(null),
    fc.nat(9).map((n) => `k: ${n}\nk${n}: 1\n`),
    fc.constantFrom(
      'mollydb.percent: 100\nk: rolled\n',
      'mollydb.when: profiles contains prod\nk: chosen\n',
      'spring.profiles.group.prod: eu\n',
      'spring.profiles.include: b\n',
      'spring.config.import: optional:a/more.yml\n',
      'spring.config.activate.on-profile: qa\nk: qa\n',
    ),
  ),
);

test('Whatever files come and go, the applications, environments and layers are those of a fresh load', async () => {
  const steps = fc.array(fc.array(shapeEdit, { minLength: 1, maxLength: 2 }), { minLength: 10, maxLength: 16 });
  const layers = new Set();
  const property = fc.asyncProperty(
    steps,
    fc.constantFrom({}, { environments: ['dev', 'prod,eu'] }),
    async (edits, s) => {
      const { update } = nodes();
      const texts = {};
      for (const [i, edit] of edits.entries()) {
        Object.assign(texts, Object.fromEntries(edit));
        const served = await update(Object.fromEntries(edit), { options: i === 0 ? { s } : {} });
        expect(served).toEqual((await loaded(texts, { options: { s } })).configs());
        for (const config of Object.values(served)) for (const layer of config.layers) layers.add(layer);
      }
    },
  );
  await fc.assert(property, { seed: 20_261_219, numRuns: 20 });
  expect([...layers]).toEqual(expect.arrayContaining(['a.enc', 'a/a-prod', 'application-eu']));
});
