import fs from 'node:fs';
import path from 'node:path';
import { generateIdentity } from 'age-encryption';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { journalContract } from '../journal/contract.js';
import { directory, readText } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { mollydb, serve } from '../support/server.js';
import { startPostgres } from './support/postgres.js';

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

describe('the journal on PostgreSQL', () => {
  journalContract(async () => ({ data: directory(), database: await postgres.createDatabase() }));
});

const identities = [await generateIdentity()];

describe('the encrypted journal on PostgreSQL', () => {
  journalContract(async () => ({ data: directory(), database: await postgres.createDatabase(), identities }));
});

test('backup and restore move a running server from SQLite to PostgreSQL and back', async () => {
  const STATE =
    '{revision hooks{id state deliveredRevision} history{number time changes{path value previous}} storageList{path documents{revision content}}}';
  const K = 'mollydb://s/a?key=k';
  const dir = directory({ 'a.yml': '# first\nk: 0\n' });
  const file = path.join(directory(), 'journal.gz');
  const target = await receiver();
  let server = await serve();
  await server.register('s', dir);
  const { id } = (await server.createHook({ uri: target.url, path: K })).hook;
  await server.query('mutation($id:ID!){pauseHook(id:$id){id}}', { id });

  let from = ['--data', server.data];
  for (const [i, to] of [
    ['--database', await postgres.createDatabase()],
    ['--data', directory()],
  ].entries()) {
    await server.set(K, i + 1);
    const before = await server.query(STATE);
    expect(await mollydb(['backup', file, ...from])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`revision ${i + 2}`),
    });
    expect((await mollydb(['restore', file, ...from])).stderr).toMatch(/server is using/);
    await server.stop();
    expect(await mollydb(['restore', file, ...to])).toMatchObject({ code: 0 });
    server = await serve({ args: to });
    expect(await server.query(STATE)).toEqual(before);
    from = to;
  }
  await server.query('mutation($id:ID!){resumeHook(id:$id){id} rollback(storage:"s",toRevision:1){number}}', { id });
  expect([(await target.bodies(3)).map(({ value }) => value), readText(dir, 'a.yml')]).toEqual([
    [1, 2, 0],
    '# first\nk: 0\n',
  ]);

  expect(fs.statSync(file).mode & 0o777).toBe(0o600);
  fs.truncateSync(file, fs.statSync(file).size - 20);
  expect((await mollydb(['restore', file, '--data', directory()])).stderr).toContain('is not a whole mollydb backup');
});
