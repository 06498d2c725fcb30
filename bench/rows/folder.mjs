import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startMollydb } from '../contestants/mollydb.mjs';
import { directoryWith } from '../data.mjs';
import { alternate, compared, count, median } from '../figures.mjs';
import { newMarker } from '../load/samples.mjs';

const FILES_A_FOLDER = 100;
/** Work that the folder causes after its file is served counts too. */
const AFTERMATH_MS = 300;

async function folderMaker(files) {
  const fileAt = (_, i) => [`team${Math.floor(i / FILES_A_FOLDER)}/service${i}.yml`, `port: ${i}\n`];
  const [server, dir] = [await startMollydb(), directoryWith(Array.from({ length: files }, fileAt))];
  assert.equal(await server.register('s', dir), files);
  const arrivals = await server.subscribe('mollydb://s');
  return async () => {
    const [marker, before] = [newMarker(), server.cpuMs()];
    const arrival = arrivals.next(marker);
    fs.mkdirSync(path.join(dir, `${marker}team`));
    fs.writeFileSync(path.join(dir, `${marker}team`, 'service.yml'), `name: ${marker}\n`);
    await arrival;
    await sleep(AFTERMATH_MS);
    const ms = server.cpuMs() - before;
    await server.expect(`mollydb://s/${marker}team/service?key=name`, marker);
    return ms;
  };
}

export async function newFolder({ files: [few, many], rounds }) {
  const results = await alternate(rounds * 2, { few: await folderMaker(few), many: await folderMaker(many) });
  const work = `The server's CPU for a new folder among ${count(many)} files`;
  return [compared(work, 'ms', median(results.many), `among ${count(few)}`, median(results.few), { most: 2 })];
}
