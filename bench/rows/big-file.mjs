import { startMollydb } from '../contestants/mollydb.mjs';
import { bigFileOf } from '../data.mjs';
import { alternate, bounded, compared, count, median, timed } from '../figures.mjs';
import { newMarker } from '../load/samples.mjs';

const WRITES_A_ROUND = 5;

/** A server with one file. `write` sets keys from all over it, and answers how long each took. */
async function serverOf(keys) {
  const [server, { dir, keyAt }] = [await startMollydb(), bigFileOf(keys)];
  await server.register('s', dir);
  async function write() {
    const times = [];
    for (let i = 0; i < WRITES_A_ROUND; i++) {
      const [at, marker] = [keyAt(i / WRITES_A_ROUND), newMarker()];
      times.push((await timed(() => server.set(at, marker))).ms);
      await server.expect(at, marker);
    }
    return times;
  }
  return { server, write };
}

export async function bigFile({ fileKeys: [few, many, most], rounds }) {
  const results = await alternate(rounds * 2, { few: (await serverOf(few)).write, many: (await serverOf(many)).write });
  const { server, write } = await serverOf(most);
  await write();
  await write();
  const time = (name) => median(results[name].flat());
  const work = `\`setProperty\` in a file of ${count(many)} keys`;
  return [
    compared(work, 'ms', time('many'), `of ${count(few)}`, time('few'), { most: 10 }),
    bounded(`Peak resident memory, with writes to a file of ${count(most)} keys`, 'MB', server.peakMegabytes(), 400),
  ];
}
