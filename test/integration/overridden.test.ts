// A later section of a file overrides a key in the document, but a config or Spring's sources may still serve it.
import { expect, test } from 'vitest';
import { directory, writeFiles } from '../support/files.js';
import { serve } from '../support/server.js';

const ON_PLATFORM = '#---\nspring.config.activate.on-cloud-platform=kubernetes\nx=k8s\n';
const REFERENCE = 'x=${mollydb://t/db?key=host}\n';
const IN_CONFIG = 'mollydb://s/app?profiles=default&key=x';

function settingsFor(text, write = ['mollydb://s']) {
  const own = directory({ 'tokens.json': JSON.stringify([{ name: 'writer', token: 'writer', write }]) });
  const root = directory({ 's/app.properties': text, 't/db.yml': 'host: first\n' });
  const args = ['--tokens', `${own}/tokens.json`, '--storages', root, '--allow-env', 'HOME'];
  return { root, settings: { token: 'admin', data: directory(), args } };
}

async function put(server, text) {
  const query =
    'mutation($text:String!){apply(edits:[{putDocument:{storage:"s",file:"app.properties",text:$text}}]){number}}';
  return (await server.send(query, { text }, 'writer')).errors?.[0].extensions.code ?? 'written';
}

test('a config follows an overridden reference, after a restart too, and the document does not list it', async () => {
  const { root, settings } = settingsFor(REFERENCE + ON_PLATFORM);
  const server = await serve(settings);
  await server.set('mollydb://t/db?key=host', 'second');
  expect([await server.value(IN_CONFIG), await server.value('mollydb://s/app?key=x')]).toEqual(['second', 'k8s']);
  expect(await server.query('{property(path:"mollydb://t/db?key=host"){referencedBy usedBy}}')).toEqual({
    property: { referencedBy: [], usedBy: ['mollydb://s/app?profiles=default', 'mollydb://t/db?profiles=default'] },
  });
  await server.stop();

  writeFiles(root, { 't/db.yml': 'host: third\n' });
  const again = await serve(settings);
  expect(await again.value(IN_CONFIG)).toBe('third');
  await again.set('mollydb://t/db?key=host', 'fourth');
  expect(await again.value(IN_CONFIG)).toBe('fourth');
});

test('a writer may keep an overridden reference that it could not write, but neither write nor uncover one', async () => {
  const server = await serve(settingsFor(REFERENCE + ON_PLATFORM).settings);
  expect(await put(server, `y=1\n${REFERENCE}${ON_PLATFORM}`)).toBe('written');
  expect(await put(server, REFERENCE)).toBe('FORBIDDEN');
  expect(await put(server, 'x=1\n')).toBe('written');
  for (const reference of [REFERENCE, 'x=${t.db.host}\n', 'x=${env:HOME}\n'])
    for (const later of [ON_PLATFORM, '#---\nx=later\n'])
      expect(await put(server, reference + later)).toBe('FORBIDDEN');
});

test("a writer of one document can't change what another document of the file overrides", async () => {
  const part = '#---\nspring.config.activate.on-profile=prod\n';
  const textWith = (own, value) => `y=${own}\n${part}x=${value}\n${part}${ON_PLATFORM.slice('#---\n'.length)}`;
  const server = await serve(settingsFor(textWith(1, 'good'), ['mollydb://s/app']).settings);
  expect([await put(server, textWith(2, 'good')), await put(server, textWith(2, 'evil'))]).toEqual([
    'written',
    'FORBIDDEN',
  ]);
  expect(await server.value('mollydb://s/app?profiles=prod&key=x')).toBe('good');
});

test('a past value is hidden once its key is sensitive in an overridden section, and after that section has gone', async () => {
  const own = directory({
    'tokens.json': JSON.stringify([{ name: 'reader', token: 'reader', read: ['mollydb://s'] }]),
  });
  const root = directory({ 's/app.yml': 'x: hunter2\n' });
  const server = await serve({ token: 'admin', args: ['--tokens', `${own}/tokens.json`, '--storages', root] });
  const save = (text) =>
    server.query(
      'mutation($text:String!){apply(edits:[{putDocument:{storage:"s",file:"app.yml",text:$text}}]){number}}',
      { text },
    );
  const showsIt = async () =>
    JSON.stringify(
      await server.query('{history(path:"mollydb://s/app"){changes{value previous}}}', {}, 'reader'),
    ).includes('hunter2');
  expect(await showsIt()).toBe(true);
  const others = 'spring.config.activate.on-profile: dev\n';
  await save(
    `x: !sensitive hunter2\n---\nspring.config.activate.on-cloud-platform: kubernetes\nx: k8s\n---\n${others}`,
  );
  expect(await showsIt()).toBe(false);
  await save('x: k8s\n');
  expect(await showsIt()).toBe(false);
});

test("a config's version changes with its nesting alone", async () => {
  const root = directory({ 's/app.yml': 'a.b: 1\n' });
  const server = await serve({ args: ['--storages', root] });
  const read = async () => (await server.query('{config(storage:"s",document:"app"){version content}}')).config;
  const dotted = await read();
  await server.query('mutation{apply(edits:[{putDocument:{storage:"s",file:"app.yml",text:"a: {b: 1}\\n"}}]){number}}');
  const nested = await read();
  expect([dotted.content, nested.content]).toEqual([{ 'a.b': 1 }, { a: { b: 1 } }]);
  expect(nested.version).not.toBe(dotted.version);
});
