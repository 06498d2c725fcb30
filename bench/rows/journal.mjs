import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { identities, startMollydb } from '../contestants/mollydb.mjs';
import { bigFileOf } from '../data.mjs';
import { bounded, compared, count } from '../figures.mjs';

const KEYS_IN_200_KB = 5000;

const journalFiles = (data) =>
  fs.readdirSync(data).flatMap((name) => (name.startsWith('journal.db') ? [path.join(data, name)] : []));
const megabytesIn = (data) => journalFiles(data).reduce((sum, file) => sum + fs.statSync(file).size, 0) / 1e6;

export async function journalSize({ edits }) {
  const [server, { dir, keyAt }] = [await startMollydb(), bigFileOf(KEYS_IN_200_KB)];
  await server.register('s', dir);
  const writes = [];
  for (let i = 0; i < edits; i++) {
    const [at, value] = [keyAt(((i * 37) % 100) / 100), `edited-value-${i}`];
    writes.push({ at, value, revision: await server.set(at, value) });
  }
  const running = megabytesIn(server.data);
  const past = 'query($at:String,$revision:Int){property(path:$at,atRevision:$revision){value}}';
  for (const { at, value, revision } of writes.filter((_, i) => i % 97 === 0))
    assert.equal((await server.query(past, { at, revision })).property.value, value);
  await server.stop();
  const stopped = megabytesIn(server.data);
  const last = writes.at(-1);
  const isReadable = journalFiles(server.data).some((file) => fs.readFileSync(file).includes(last.value));
  assert.equal(isReadable, identities.length === 0, 'the journal is not stored as this run asks');

  const forgetful = await startMollydb({ data: server.data, args: ['--keep-days', '0'] });
  await forgetful.printed(`"to":(${last.revision})\\b`);
  await forgetful.expect(last.at, last.value);
  await forgetful.stop();
  return [
    bounded(`The journal after ${count(edits)} one-key edits of a 200 KB file`, 'MB', running, 10),
    compared('The journal once compacted', 'MB', megabytesIn(server.data), 'before', stopped, { most: 0.5 }),
  ];
}
