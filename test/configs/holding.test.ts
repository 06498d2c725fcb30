import { expect, test } from 'vitest';
import { catalogOfTexts, loaded } from '../support/catalog.js';

const APP = 'mollydb://s/app?profiles=default';
const URL = 'mollydb://s/app?key=url';
const codes = ({ problems }) => [...new Set(problems().map(({ code }) => code))];

test('a placeholder that loses its target is unresolved until the key is back, its text changes, or it is accepted', async () => {
  const good = { 's/app.yml': 'pw: a\nurl: u:${pw}\n' };
  const subject = await loaded(good);
  const { update, served, content } = subject;
  for (const [texts, extra, url] of [
    [{ 's/app.yml': 'pw: b\nurl: u:${pw}\n' }, {}, 'u:b'],
    [{ 's/app.yml': 'url: u:${PW}\n' }, {}, 'u:${PW}'],
    [{}, { accepted: 's', options: { s: {} } }, 'u:${pw}'],
  ]) {
    await update(good);
    await update({ 's/app.yml': 'url: u:${pw}\n' });
    await update({ 's/app.yml': 'other: 1\nurl: u:${pw}\n' });
    expect([served(URL).resolved, content(APP), codes(subject)]).toEqual([
      false,
      { pw: 'a', url: 'u:a' },
      ['LOST_REFERENCE'],
    ]);
    await update(texts, extra);
    expect([served(URL).resolved, content(APP).url, codes(subject)]).toEqual([true, url, []]);
  }
});

test('a key may move to another layer, in one step or two, unless a reference reads the document alone', async () => {
  const subject = await loaded({ 's/app.yml': 'pw: a\nurl: u:${pw}\n' });
  await subject.update({ 's/app.yml': 'url: u:${pw}\n' });
  await subject.update({ 's/application.yml': 'pw: b\n' });
  expect([subject.content(APP).url, codes(subject)]).toEqual(['u:b', []]);
  await subject.update({ 's/application.yml': null });
  expect([subject.content(APP).url, codes(subject)]).toEqual(['u:b', ['LOST_REFERENCE']]);

  const read = await loaded({ 's/app.yml': 'pw: a\nurl: u:${pw}\n', 't/other.yml': 'k: ${s.app.url}\n' });
  await read.update({ 's/app.yml': 'url: u:${pw}\n', 's/application.yml': 'pw: b\n' });
  expect([read.content(APP).url, read.content('mollydb://t/other').k]).toEqual(['u:b', 'u:a']);
});

test('a list of profiles that is not kept has the same placeholders lost', async () => {
  const { update, config } = await loaded({ 's/app.yml': 'url: u:${pw}\n', 's/application.yml': 'pw: a\n' });
  expect(config('mollydb://s/app?profiles=x,y').gaps).toEqual([]);
  await update({ 's/application.yml': 'other: a\n' });
  expect(config('mollydb://s/app?profiles=x,y').gaps).toMatchObject([{ code: 'LOST_REFERENCE' }]);
});

test("a held config has today's sensitivity, in its own keys and in those that it read", async () => {
  const { update, configs } = await loaded({ 's/app.yml': 'a: 1\nb: ${t.db.pw}\nc: 1\nd: 1\n', 't/db.yml': 'pw: x\n' });
  await update({ 's/app.yml': 'a: 1\nbroken: ${t.db.none}\n' });
  expect(configs()[APP]).toMatchObject({ stale: true, sensitive: [] });
  await update({ 't/db.yml': 'pw: !sensitive x\n' });
  await update({ 's/application.yml': 'a: !sensitive 2\n' }, { options: { s: { sensitive: ['c'] } } });
  expect(configs()[APP]).toMatchObject({ content: { a: 1, b: 'x', c: 1, d: 1 }, sensitive: ['a', 'b', 'c'] });
  await update({ 't/db.yml': 'other: 1\n', 's/application.yml': null }, { options: { s: {} } });
  expect(configs()[APP]).toMatchObject({ stale: true, sensitive: ['a', 'b', 'c'] });
});

test('the first layer of a profile that was no environment is held back like any other', async () => {
  const { update, content } = await loaded({
    's/app.yml': 'n: 1\n',
    's/app.schema.json': '{"properties":{"n":{"maximum":9}}}',
  });
  await update({ 's/app-prod.yml': 'n: 999\n' });
  expect(content('mollydb://s/app?profiles=prod')).toEqual({ n: 1 });
});

test('no value of a config that lacks a layer counts as resolved, and each changes once the layer is there', async () => {
  const { update } = await loaded({ 's/other.yml': 'k: 1\n' });
  const sent = async (texts) => {
    const { changes } = (await update(texts)).configChanges.find(({ document }) => document === 'app');
    return changes.flatMap(({ key, after }) => (after.resolved ? [key] : []));
  };
  expect(await sent({ 's/app.yml': 'a: 1\nspring.config.import: more.yml\n' })).toEqual([]);
  expect(await sent({ 's/more.yml': 'b: 1\n' })).toEqual(['a', 'spring.config.import', 'b']);
});

test('the parts of a version that journal format 1 stored are layers', async () => {
  const { stored } = await catalogOfTexts().update({ 's/app.yml': 'n: 1\n---\nspring.profiles: prod\nn: 2\n' });
  delete stored.storages.get('s').files.get('app.yml').reading.sections;
  const upgraded = catalogOfTexts();
  await upgraded.replay(stored);
  expect(upgraded.configs()['mollydb://s/app?profiles=prod'].content.n).toBe(2);
});

test("a held config has today's sensitivity in a list that its .properties layer spells with brackets", async () => {
  const { update, configs } = await loaded({ 's/app.properties': 'pins[0]=1\nn=1\n' });
  await update({ 's/app.properties': 'broken=${mollydb://s/none?key=k}\n' });
  await update({ 's/application.yml': 'pins: [!sensitive 1]\n' });
  expect(configs()[APP]).toMatchObject({ stale: true, sensitive: ['pins.0'] });
});
