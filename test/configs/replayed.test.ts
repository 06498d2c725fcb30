// A follower and a restart take readings as the journal gives them back, in which parts and sections share nothing.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeReading, encodeReading } from '../../src/journal/codec.js';
import { catalogOfTexts, loaded } from '../support/catalog.js';

const APP = 'mollydb://s/app?profiles=default';
const DEV = '---\nspring.config.activate.on-profile: dev\n';

/** A leader, and nodes that catch up with all that it has stored since they last did. */
function cluster() {
  const leader = catalogOfTexts();
  const commits = [];
  function node() {
    const subject = catalogOfTexts();
    let position = 0;
    return async () => {
      const update = { storages: new Map(), memories: new Map() };
      for (const { storages, memories } of commits.slice(position)) {
        for (const [name, { files }] of storages) {
          const own = update.storages.get(name) ?? { state: leader.catalog.shelf(name).state, files: new Map() };
          update.storages.set(name, own);
          for (const [file, state] of files)
            own.files.set(file, state && { ...state, reading: decodeReading(encodeReading(state.reading)) });
        }
        for (const [id, text] of memories) update.memories.set(id, text);
      }
      position = commits.length;
      await subject.replay(update);
      return subject;
    };
  }
  async function update(texts, extra = undefined) {
    const result = await leader.update(texts, extra);
    commits.push(result.stored);
    return result;
  }
  return { leader, node, update };
}

test('A config of one layer has the same keys on the leader, after a restart and while it is held', async () => {
  const { leader, node, update } = cluster();
  const own = 'a:\na.b: 1\nm: {}\nm.n: 2\n';
  await update({ 's/app.yml': `${own}${DEV}` });
  const { values } = leader.configs()[APP];
  expect(Object.keys(values)).toEqual(['a', 'a.b', 'm', 'm.n']);
  expect((await node()()).configs()).toEqual(leader.configs());

  const { configChanges } = await update({ 's/app.yml': `${own}x: \${mollydb://s/none?key=x}\n${DEV}` });
  expect([leader.configs()[APP].values, configChanges]).toEqual([values, []]);
});

test('A config of one section has the same problems on the leader and after a restart', async () => {
  const { leader, node, update } = cluster();
  await update({ 's/app.yml': `y: \${mollydb://s/app?key=y}\n${DEV}` });
  expect((await node()()).configs()).toEqual(leader.configs());
});

test('A placeholder for its own key is not lost because another value reads that key', async () => {
  const { leader, node, update } = cluster();
  const own = 'PORT: ${PORT}\nurl: http://host:${PORT}\n';
  await update({ 's/app.yml': `${own}n: 1\n`, 's/other.yml': 'url: ${mollydb://s/app?key=url}\n' });
  await update({ 's/app.yml': `${own}n: 2\n` });
  await update({ 's/app-canary.yml': 'mollydb.percent: 100\nrolled: true\n' });
  for (const subject of [leader, await node()()]) {
    expect(subject.problems()).toEqual([]);
    expect(subject.content(APP)).toEqual({ PORT: '${PORT}', url: 'http://host:${PORT}', n: 2, rolled: true });
  }
});

test('Nor is it when it takes the place of a value', async () => {
  const subject = await loaded({ 's/app.yml': 'PORT: 1\nurl: http://host:${PORT}\n' });
  await subject.update({ 's/app.yml': 'PORT: ${PORT}\nurl: http://host:${PORT}\n' });
  expect(subject.problems()).toEqual([]);
  expect(subject.content(APP)).toEqual({ PORT: '${PORT}', url: 'http://host:${PORT}' });
});

test('Nor is one that a later section overrides, and the placeholder that did resolve can still be lost', async () => {
  const subject = await loaded({ 's/other.yml': 'y: ${mollydb://s/app?key=y}\n' });
  const save = (rest) => subject.update({ 's/app.properties': `x=\${x}\ny=\${x}\n#---\n${rest}\n` });
  await save('x=1');
  await save('x=2');
  expect([subject.json('mollydb://s/other?key=y'), subject.catalog.memory.owners('lost')]).toEqual(['2', []]);
  await subject.update({ 's/app.properties': 'y=${x}\n' });
  expect(subject.served('mollydb://s/app?key=y').resolved).toBe(false);
});

const value = fc.constantFrom(
  ...['1', '2', '3', '${x}', '${y}', '${t.db.x}', '${t.db.y:0}', '$${t.db.x}'],
  ...['${mollydb://t/db?key=x|4}', '${mollydb://s/app?key=y|5}', '${mollydb://s/application?key=x}'],
);
const section = fc
  .tuple(
    fc.constantFrom(
      ...['', '', ''],
      'spring.config.activate.on-profile=dev\n',
      'spring.config.activate.on-cloud-platform=kubernetes\n',
    ),
    fc.dictionary(fc.constantFrom('x', 'y', 'l[0]', 'l[1]', 't.db.x'), value, { minKeys: 1, maxKeys: 3 }),
  )
  .map(([condition, values]) => condition + Object.entries(values).reduce((all, [k, v]) => `${all}${k}=${v}\n`, ''));
const edit = fc.tuple(
  fc.constantFrom('s/app', 's/app', 's/app-dev', 's/application', 't/db').map((name) => `${name}.properties`),
  fc.option(fc.array(section, { minLength: 1, maxLength: 3 }).map((sections) => sections.join('#---\n'))),
);

test('Files of several sections: a follower that lags and a restart serve what the leader does, as a fresh load would', async () => {
  const steps = fc.array(fc.tuple(edit, fc.boolean()), { minLength: 6, maxLength: 12 });
  const options = { s: { environments: ['default', 'dev'] }, t: { environments: ['default'] } };
  const property = fc.asyncProperty(steps, async (edits) => {
    const { leader, node, update } = cluster();
    const [follower, texts] = [node(), {}];
    await update({}, { options });
    for (const [[file, text], catchesUp] of edits) {
      texts[file] = text;
      await update({ [file]: text });
      const served = leader.configs();
      for (const other of [await node()(), ...(catchesUp ? [await follower()] : [])])
        expect([other.configs(), other.dump()]).toEqual([served, leader.dump()]);
      const fresh = (await loaded(texts, { options })).configs();
      for (const [path, config] of Object.entries(served)) if (!config.isBroken) expect(config).toEqual(fresh[path]);

      // A save that changes nothing breaks nothing.
      await update({ [file]: text });
      expect(leader.configs()).toEqual(served);
    }
  });
  await fc.assert(property, { seed: 20_261_220, numRuns: 20 });
});
