import assert from 'node:assert/strict';
import { applicationsOf, clientRequest, configOf, ENVIRONMENTS, SHARED_PATH, valuesIn } from '../applications.mjs';
import { startMollydb } from '../contestants/mollydb.mjs';
import { alternate, bounded, compared, count, medianOf, quantile, timed } from '../figures.mjs';
import { newMarker, prepareReads, readsDuring } from '../load/samples.mjs';

async function committer(applications) {
  const server = await startMollydb();
  await server.register('s', applicationsOf(applications));
  await prepareReads(server);
  return async () => {
    const marker = newMarker();
    let ms;
    const waits = await readsDuring(server, async () => {
      ({ ms } = await timed(() => server.set(SHARED_PATH, marker)));
    });
    for (const environment of ENVIRONMENTS) {
      const { query, variables } = clientRequest('query', applications - 1, environment);
      assert.deepEqual(valuesIn(await server.query(query, variables)), configOf(applications - 1, environment, marker));
    }
    return { ms, waits };
  };
}

export async function sharedLayer({ applications: [few, many], rounds }) {
  const results = await alternate(rounds * 2, { few: await committer(few), many: await committer(many) });
  const waits = results.many.flatMap((result) => result.waits);
  const work = `A write to the shared layer of ${count(many)} applications in three environments`;
  return [
    compared(work, 'ms', medianOf(results.many, 'ms'), `of ${count(few)}`, medianOf(results.few, 'ms'), { most: 12 }),
    bounded('p99 of reads during that write', 'ms', quantile(waits, 0.99), 50),
  ];
}
