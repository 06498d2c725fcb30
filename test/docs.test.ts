import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import cloudConfig from 'cloud-config-client';
import { expect, test } from 'vitest';
import { SERVE_SETTINGS } from '../src/cli/settings.js';
import { directory, readText, writeFiles } from './support/files.js';
import { blocksOf, copySamples, PROJECT, serveSamples } from './support/pages.js';
import { background } from './support/process.js';
import { receiver } from './support/receiver.js';
import { BIN } from './support/server.js';
import { freePort, until } from './support/wait.js';

const MANUAL = fs.readdirSync(path.join(PROJECT, 'docs')).filter((name) => name.endsWith('.md'));
const PAGES = ['README.md', ...MANUAL.map((name) => `docs/${name}`)];

// The tests need only Node.js and git, so where there is no curl this takes `URL -H HEADER -d BODY` in its place.
const CURL = `curl() { node -e 'const [url, , header, , body] = process.argv.slice(1);
  fetch(url, { method: "POST", headers: [header.split(": ")], body }).then((reply) => reply.text()).then(console.log)' -- "$@"; }`;

test("the README's walk-through prints what the README says", async () => {
  const { cwd, server } = await serveSamples();
  const examples = blocksOf('README.md', 'sh').filter((block) => block.includes('curl '));
  const script = examples
    .join('')
    .replaceAll('http://127.0.0.1:9090', server.url)
    .replace(/(receiver\.mjs |127\.0\.0\.1:)3000/g, `$1${await freePort()}`);
  const shell = background('sh', ['-ec', `${spawnSync('curl', ['--version']).error ? CURL : ''}\n${script}wait`], {
    cwd,
  });
  const promised = blocksOf('README.md', 'json').map((block) => block.trim());
  expect([examples.length, promised.length]).toEqual([2, 2]);
  for (const text of promised) await shell.prints(text);
  expect(await server.problems()).toEqual([]);
});

test("the docs' GraphQL examples and the Spring recipe run against the samples", async () => {
  const { server } = await serveSamples();
  const target = await receiver();
  const examples = ['reading', 'writing', 'hooks', 'profiles', 'server'].flatMap((page) =>
    blocksOf(`docs/${page}.md`, 'graphql'),
  );
  expect(examples.length).toBeGreaterThan(7);
  for (const example of examples) {
    const data = await server.query(example.replace('http://127.0.0.1:3000', target.url));
    expect(Object.values(data), example).not.toContain(null);
  }

  const recipe = Object.fromEntries(
    blocksOf('docs/spring.md', 'properties')[0]
      .trim()
      .split('\n')
      .map((line) => line.split('=')),
  );
  const config = await cloudConfig.load({
    endpoint: recipe['spring.config.import'].replace('configserver:http://127.0.0.1:9090', server.url),
    name: recipe['spring.application.name'],
    profiles: recipe['spring.profiles.active'],
  });
  // Spring's clients fill in a config's own keys, and this one leaves that to its caller.
  expect(['server.port', 'server.timeout', 'database.url', 'database.name'].map((key) => config.get(key))).toEqual([
    80,
    30,
    'mongodb://mongodb.example.com:27017/${database.name}',
    'accounts',
  ]);
});

test('the recipes for Node.js and for a plain program follow a change', async () => {
  const { cwd, server } = await serveSamples();
  fs.mkdirSync(path.join(cwd, 'node_modules'));
  fs.symlinkSync(PROJECT, path.join(cwd, 'node_modules/mollydb'));
  fs.symlinkSync(path.join(PROJECT, 'node_modules/zod'), path.join(cwd, 'node_modules/zod'));
  const options = { cwd, env: { MOLLYDB_URL: server.url } };
  const node = background(
    process.execPath,
    ['--input-type=module', '-e', blocksOf('docs/client.md', 'js')[0]],
    options,
  );
  const plain = background(
    'sh',
    ['-c', `mollydb() { node "$0" "$@"; }\n${blocksOf('docs/run.md', 'sh')[0]}`, BIN],
    options,
  );
  await Promise.all([node.prints('port 80, 4 workers'), plain.prints('port 80, log level WARN')]);
  await server.set('mollydb://ms/accounts-prod?key=log.level', 'ERROR');
  await Promise.all([node.prints('log level WARN → ERROR'), plain.prints('port 80, log level ERROR')]);
  expect([node.printed.stderr, plain.printed.stderr]).toEqual([
    '',
    'mollydb: log.level changed: restarting the program.\n',
  ]);
});

test('the sample hooks are sent an edit of the sample database', async () => {
  const target = await receiver();
  const files = ['database.yml', 'services.yml'].map((name) => [
    name,
    readText(PROJECT, `hooks/${name}`).replace('http://localhost:3000', target.url),
  ]);
  const { server } = await serveSamples(['--hooks', directory(Object.fromEntries(files))]);
  await server.set('mollydb://db/mongodb?key=database.port', 27018);
  for (const text of ['db/mongodb?key=database.port', 'ms/orders?profiles=prod&key=database.url'])
    await until(text, () =>
      target.requests.some(({ body }) => JSON.stringify(body).includes(text) && JSON.stringify(body).includes('27018')),
    );
  expect(await server.problems()).toEqual([]);
});

test('the edits that a newcomer is asked to make do not reach the tests', async () => {
  const clone = copySamples();
  writeFiles(clone, { 'storages/db/mongodb.yml': 'database: [', 'storages/ms/accounts-prod.yml': 'server: 1\n' });
  const { server } = await serveSamples([], clone);
  expect([await server.value('mollydb://db/mongodb?key=database.port'), await server.problems()]).toEqual([
    '27017',
    [],
  ]);
});

test('every setting is in the docs', () => {
  const text = PAGES.map((page) => readText(PROJECT, page)).join('\n');
  expect(Object.keys(SERVE_SETTINGS).filter((name) => !text.includes(`\`--${name}\``))).toEqual([]);
});

test('every link in the docs leads to a file, and to a heading in it', () => {
  const anchorsOf = (file) =>
    [...fs.readFileSync(file, 'utf8').matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    [...readText(PROJECT, page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, file, anchor]) => {
      const target = path.join(PROJECT, file ? path.join(path.dirname(page), file) : page);
      return fs.existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : [`${page}: ${link}`];
    }),
  );
  expect(broken).toEqual([]);
});

test("the README's table lists every page", () => {
  expect(MANUAL.filter((name) => !readText(PROJECT, 'README.md').includes(`](docs/${name}) |`))).toEqual([]);
});
