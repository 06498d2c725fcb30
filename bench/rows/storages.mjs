import assert from 'node:assert/strict';
import { startMollydb } from '../contestants/mollydb.mjs';
import { directoryWith, documentOf } from '../data.mjs';
import { bounded, compared, count, inTurn, medianOf, timed } from '../figures.mjs';

const FILES = 3;

/** The storages are folders side by side, and no two of their files are alike. */
async function restarter(storages) {
  const documents = Array.from({ length: storages * FILES }, (_, i) => {
    const storage = `team${Math.floor(i / FILES)}`;
    return { storage, ...documentOf(storage, i) };
  });
  const args = [
    '--storages',
    directoryWith(documents.map(({ storage, name, text }) => [`${storage}/${name}.yml`, text])),
  ];
  const first = await startMollydb({ args });
  await first.stop();
  return async () => {
    const { result: server, ms } = await timed(() => startMollydb({ data: first.data, args }));
    const { storageList: served } = await server.query('{storageList{len}}');
    assert.equal(served.filter(({ len }) => len === FILES).length, storages);
    await server.expect(...documents.at(-1).properties[19]);
    const megabytes = server.peakMegabytes();
    await server.stop();
    return { ms, megabytes };
  };
}

export async function manyStorages({ storages: [few, many], starts }) {
  const results = await inTurn(starts, { few: await restarter(few), many: await restarter(many) });
  const time = (name) => medianOf(results[name], 'ms');
  return [
    compared(`Restart with ${count(many)} storages`, 'ms', time('many'), `with ${count(few)}`, time('few'), {
      most: 6,
    }),
    bounded('Its peak resident memory', 'MB', medianOf(results.many, 'megabytes'), 400),
  ];
}
