// What a scoped token may see and write where a file has several parts, or a config several environments.
import { expect, test } from 'vitest';
import { directory } from '../support/files.js';
import { serve } from '../support/server.js';

const IN_PROD = '---\nspring.config.activate.on-profile: prod\n';
const ON_PLATFORM = '---\nspring.config.activate.on-cloud-platform: kubernetes\n';

function serveFor(grant, files) {
  const own = directory({ 'tokens.json': JSON.stringify([{ name: 'team', token: 'team', ...grant }]) });
  return serve({ token: 'admin', args: ['--tokens', `${own}/tokens.json`, '--storages', directory(files)] });
}

const outcomeOf = async (reply) => (await reply).errors?.[0].extensions.code ?? 'written';
const write = (server, edit, as = 'team') =>
  outcomeOf(server.send('mutation($edit:Edit!){apply(edits:[$edit]){number}}', { edit }, as));
const put = (server, file, text, as = 'team') => write(server, { putDocument: { storage: 's', file, text } }, as);

test("a writer may keep a part's import or include of what it may not read, but not take it to other profiles", async () => {
  const importing = 'spring.config.import: vault.yml\n';
  const including = 'spring.profiles.include: vault\n';
  const server = await serveFor(
    { write: ['mollydb://s/app', 'mollydb://s/app@prod'] },
    {
      's/.mollydb.yml': 'environments: [dev, prod]\n',
      's/app.yml': `a: 1\n${IN_PROD}${importing}${including}`,
      's/vault.yml': 'password: hunter2\n',
      's/application-vault.yml': 'pin: 1234\n',
    },
  );
  expect([
    await put(server, 'app.yml', `a: 2\n${ON_PLATFORM}b: 1\n${IN_PROD}${importing}${including}`),
    await put(server, 'app.yml', `a: 2\n${importing}${IN_PROD}${including}`),
    await put(server, 'app.yml', `a: 2\n${including}${IN_PROD}${importing}`),
  ]).toEqual(['written', 'FORBIDDEN', 'FORBIDDEN']);
});

test("a token for one environment does not get another's layer through a file that it may import", async () => {
  const files = {
    's/.mollydb.yml': 'environments: [dev, prod]\n',
    's/app.yml': 'a: 1\n',
    's/app-prod.yml': 'spring.config.import: vault.yml\n',
    's/vault.yml': 'password: hunter2\n',
  };
  const edit = { set: { path: 'mollydb://s/app?key=spring.config.import', value: 'app-prod.yml' } };
  const outcomes = [];
  for (const profiles of ['dev', '*']) {
    const read = [`mollydb://s/app?profiles=${profiles}`, 'mollydb://s/app-prod'];
    outcomes.push(await write(await serveFor({ read, write: ['mollydb://s/app'] }, files), edit));
  }
  expect(outcomes).toEqual(['FORBIDDEN', 'written']);
});

test('without secrets, a rollback does not take the tag off a value that a later part overrides', async () => {
  const textWith = (tag, a) => `a: ${a}\npassword: ${tag}hunter2\n${ON_PLATFORM}password: other\n${IN_PROD}b: 1\n`;
  const server = await serveFor({ write: ['mollydb://s'] }, { 's/app.yml': textWith('', 1) });
  const revisions = [await server.revision()];
  for (const a of [1, 2]) {
    await put(server, 'app.yml', textWith('!sensitive ', a), 'admin');
    revisions.push(await server.revision());
  }
  const rollBack = (to) =>
    outcomeOf(server.send(`mutation{rollback(storage:"s",document:"app",toRevision:${to}){number}}`, {}, 'team'));
  expect([await rollBack(revisions[0]), await rollBack(revisions[1])]).toEqual(['FORBIDDEN', 'written']);
  const { config } = await server.query('{config(storage:"s",document:"app"){content}}', {}, 'team');
  expect(config.content).toEqual({ a: 1, password: '***' });
});

test("a roll-out's condition is hidden as its key is, in whichever part it stands", async () => {
  const when = 'zone == "eu"';
  const server = await serveFor(
    { read: ['mollydb://s/app', 'mollydb://s/app-listed', 'mollydb://s/app-parted', 'mollydb://s/app-plain'] },
    {
      's/app.yml': 'a: 1\n',
      's/app-listed.yml': `mollydb.when: !sensitive ${when}\n---\na: 2\n`,
      's/app-parted.yml': `a: 3\n${IN_PROD}mollydb.when: ${when}\n`,
      's/app-plain.yml': `mollydb.when: ${when}\n---\na: 4\n`,
    },
  );
  const conditions = async (as) =>
    (await server.query('{storageList{rollouts{when}}}', {}, as)).storageList[0].rollouts.map((one) => one.when);
  expect([await conditions('admin'), await conditions('team')]).toEqual([
    [when, when, when],
    ['***', '***', when],
  ]);
});

test('a config that reads a key does not use what only an overridden spelling of that key reads', async () => {
  const server = await serveFor(
    { read: ['mollydb://*'] },
    {
      's/app.properties': 'x=${mollydb://t/db?key=host}\n#---\nx=later\n',
      's/other.yml': 'y: ${mollydb://s/app?key=x}\n',
      't/db.yml': 'host: first\n',
    },
  );
  const { property } = await server.query('{property(path:"mollydb://t/db?key=host"){usedBy}}');
  expect(property.usedBy).toEqual(['mollydb://t/db?profiles=default']);
});
