// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are references
import { expect, test } from 'vitest';
import { maySeeText } from '../../src/catalog/visibility.js';
import { Selection } from '../../src/database/feed/selection.js';
import { isSensitiveSince } from '../../src/documents/sensitivity.js';
import { parsePath } from '../../src/model/path.js';
import { Rights } from '../../src/model/rights.js';
import { parseSelector } from '../../src/model/selector.js';
import { catalogOfTexts, loaded } from '../support/catalog.js';

const APP = 'mollydb://s/app?profiles=default';
const PROD = 'mollydb://s/app?profiles=prod';
const DANGLING = { 's/application.yml': 'x: ${mollydb://s/none?key=k}\n' };

test('a config that is held because its storage became strict is served whole, and nothing changes', async () => {
  const { update, config } = await loaded({ 's/app.yml': 'home: ${HOME}\n' });
  const { configChanges } = await update({}, { options: { s: { strict: true } } });
  const held = config(APP);
  expect([held.stale, held.served(held.leaves.get('home')).resolved, configChanges]).toEqual([true, true, []]);
});

test('a held config keeps an escaped reference as it was', async () => {
  const { update, content } = await loaded({ 's/app.yml': 'text: $${t.db.host}\n', 't/db.yml': 'host: h\n' });
  await update(DANGLING);
  expect(content(APP)).toEqual({ text: '${t.db.host}' });
});

test.each([
  ['is mended', { 's/application.yml': 'host: any\n' }, undefined, 'db://any'],
  ['is accepted', {}, 's', 'db://${host}'],
])('a config that breaks as its inferred environment goes is held until it %s', async (_how, texts, accepted, url) => {
  const leader = catalogOfTexts();
  const first = await leader.update({ 's/app.yml': 'url: db://${host}\n', 's/application-prod.yml': 'host: p\n' });
  const second = await leader.update({ 's/application-prod.yml': null });
  const [follower, restarted] = [catalogOfTexts(), catalogOfTexts()];
  for (const { stored } of [first, second]) await follower.replay(stored);
  const all = first.stored.storages.get('s');
  const files = new Map([...all.files].filter(([file]) => file === 'app.yml'));
  await restarted.replay({ storages: new Map([['s', { ...all, files }]]), memories: second.stored.memories });
  const nodes = [leader, follower, restarted];
  expect(second.configChanges).toEqual([]);
  for (const node of nodes) expect(node.configs()[PROD]).toMatchObject({ stale: true, content: { url: 'db://p' } });

  const { stored } = await leader.update(texts, { accepted });
  for (const node of nodes.slice(1)) await node.replay(stored);
  for (const node of nodes)
    expect([node.config(PROD).isKept, node.content(PROD).url, node.catalog.memory.owners('held')]).toEqual([
      false,
      url,
      [],
    ]);
});

test("a config that breaks as its application's own file goes is held until its other layers go too", async () => {
  const files = { 's/application.yml': 'a: 1\n', 's/app.yml': 'host: h\n', 's/app-prod.yml': 'url: db://${host}\n' };
  const { update, configs } = await loaded(files, { options: { s: { environments: ['dev', 'prod'] } } });
  const ofApp = () => Object.entries(configs()).filter(([path]) => path.includes('/app?'));
  await update({ 's/app.yml': null });
  expect(ofApp()).toMatchObject([[PROD, { stale: true, content: { url: 'db://h' } }]]);
  await update({ 's/app-prod.yml': null });
  expect(configs()).toEqual({});
});

test('a selector that names a former environment is told what differs, and `*` that all is gone', async () => {
  const { update, catalog } = await loaded({ 's/app.yml': 'a: 1\nb: 1\n', 's/app-prod.yml': 'b: 2\nc: 2\n' });
  const { configChanges: documents } = await update({ 's/app-prod.yml': null });
  const told = (profiles) => {
    const selection = new Selection(parseSelector(`mollydb://s/app?profiles=${profiles}`), catalog);
    const [{ changes }] = selection.outlived(selection.select({ number: 2, documents })).documents;
    return changes.map(({ key, before, after }) => `${key} ${before.text} ${after?.text}`);
  };
  expect(told('prod')).toEqual(['c 2 undefined', 'b 2 1']);
  expect(told('*')).toEqual(['a 1 undefined', 'b 2 undefined', 'c 2 undefined']);
});

test("a config's selector may spell a list's item as its .properties layer does", async () => {
  const { update, catalog } = await loaded({ 's/app.properties': 'hosts[0]=a\nhosts[1]=b\n' });
  const { configChanges: documents } = await update({ 's/app.properties': 'hosts[0]=c\nhosts[1]=d\n' });
  const selected = new Selection(parseSelector(`${APP}&key=hosts[1]`), catalog).select({ number: 2, documents });
  expect(selected.documents[0].changes).toMatchObject([{ key: 'hosts.1', after: { text: 'd' } }]);
});

test.each([
  ['a fallback', '${mollydb://t/db?key=pg.port|1}', '5432'],
  ['a part of a map', '${mollydb://t/db?key=pg}', '{"host":"h","port":5432}'],
])('a roll-out on a held config is not given %s for what was not kept', async (_what, reference, value) => {
  const { update, config, problems } = await loaded({
    's/app.yml': 'host: ${t.db.pg.host}\n',
    't/db.yml': 'pg: {host: h, port: 5432}\n',
  });
  const served = () => config(APP).leaves.get('new') && config(APP).served(config(APP).leaves.get('new')).text;
  await update(DANGLING);
  await update({ 's/app-new.yml': `mollydb.percent: 100\nnew: ${reference}\n` });
  expect(served()).toBeUndefined();
  expect(problems()).toContainEqual(expect.objectContaining({ code: 'BAD_ROLLOUT', file: 'app-new.yml' }));
  await update({ 's/application.yml': null });
  expect(served()).toBe(value);
});

const rollout = (text) => ({ 's/app-new.yml': `mollydb.percent: 100\n${text}\n` });

test.each([
  ['overrides a secret', 'url: new', [[DANGLING, { options: { s: { sensitive: ['pin'] } } }]]],
  ['no longer has a secret', 'pin: !sensitive 2', [[DANGLING], [rollout('pin: 3')]]],
])('every node hides the same keys of a held config whose roll-out %s', async (_what, text, edits) => {
  const [leader, follower] = [catalogOfTexts(), catalogOfTexts()];
  for (const edit of [[{ 's/app.yml': 'pin: 1\nurl: db://${pin}\n', ...rollout(text) }], ...edits])
    await follower.replay((await leader.update(...edit)).stored);
  expect(leader.configs()[APP].stale).toBe(true);
  expect(follower.configs()).toEqual(leader.configs());
});

test('a roll-out is not applied without the encrypted file of its name', async () => {
  const { update, content, problems } = await loaded({
    's/app.yml': 'host: old\npin: old\n',
    's/app-new.yml': 'mollydb.percent: 100\nhost: new\n',
    's/app-new.enc.yaml': 'pin: new\n',
  });
  expect(content(APP)).toEqual({ host: 'old', pin: 'old' });
  const plain = { code: 'NOT_ENCRYPTED', file: 'app-new.enc.yaml' };
  expect(problems()).toMatchObject([plain, { code: 'BAD_ROLLOUT', file: 'app-new.yml' }]);
  await update({ 's/app-new.yml': null, 's/app-new.enc.yaml': 'mollydb.percent: 100\nhost: new\npin: new\n' });
  expect([content(APP), problems()]).toMatchObject([{ host: 'new', pin: 'new' }, [plain]]);
});

test("a secret that has moved to the encrypted layer is hidden in its first document's past", async () => {
  const { update, catalog } = await loaded({ 's/app.yml': 'pin: 1\nport: 1\n' });
  const isHidden = (key) => isSensitiveSince(catalog, parsePath(`mollydb://s/app?key=${key}`), 1);
  await update({ 's/app.yml': 'other: 1\n', 's/app.enc.yaml': 'pin: !sensitive 1\nport: 1\n' });
  expect([isHidden('pin'), isHidden('port')]).toEqual([true, false]);
  await update({ 's/app.enc.yaml': null });
  expect([isHidden('pin'), isHidden('port')]).toEqual([true, false]);
});

test('a glob that hides a key in a config hides it in a file whose parts read as a list', async () => {
  const files = { 's/app.yml': 'db: {pin: 1, host: h}\n---\nn: 1\n' };
  const { configs, served } = await loaded(files, { options: { s: { sensitive: ['db.pin'] } } });
  const inDocument = ['0.db.pin', '0.db.host'].map((key) => served(`mollydb://s/app?key=${key}`).sensitive);
  expect([configs()[APP].sensitive, inDocument]).toEqual([['db.pin'], [true, false]]);
});

test("a file's text needs the right to secrets if one of its parts has one that a later part overrides", async () => {
  const files = { 's/app.properties': 'users[0].pin=1\n#---\nusers=\n', 's/other.properties': 'a=1\n#---\na=2\n' };
  const yaml = 'users: [{pin: 1}]\n---\nusers: []\n---\nspring.config.activate.on-profile: prod\n';
  const { catalog } = await loaded({ ...files, 's/web.yml': yaml }, { options: { s: { sensitive: ['**.pin'] } } });
  const rights = new Rights({ read: ['mollydb://s'], write: [], secrets: false, admin: false });
  const maySee = (file) => maySeeText(rights, catalog, 's', file, catalog.revision);
  expect(['app.properties', 'web.yml', 'other.properties'].map(maySee)).toEqual([false, false, true]);
});
