import assert from 'node:assert/strict';
import { applicationsOf, clientRequest, configOf, SHARED_PATH, valuesIn } from '../applications.mjs';
import { startEtcd } from '../contestants/etcd.mjs';
import { startMollydb } from '../contestants/mollydb.mjs';
import { documentOf } from '../data.mjs';
import { alternate, compared, count, median } from '../figures.mjs';
import { Arrivals } from '../load/arrivals.mjs';
import { newMarker, sampler } from '../load/samples.mjs';

const APPLICATIONS = 50;
const OPENED_AT_ONCE = 100;

/** The first client alone follows application 0, and the rest are spread over the others. */
const applicationOf = (client) => (client === 0 ? 0 : 1 + (client % (APPLICATIONS - 1)));

/** Keeps the last event of each application, to be checked when the clock has stopped. */
async function crowdOf(size, listen) {
  const [arrivals, last] = [new Arrivals(), new Map()];
  const open = (client) =>
    listen(client, (bytes) => {
      if (bytes.length > 100) last.set(applicationOf(client), bytes);
      arrivals.note(client, bytes);
    });
  for (let from = 0; from < size; from += OPENED_AT_ONCE)
    await Promise.all(Array.from({ length: Math.min(OPENED_AT_ONCE, size - from) }, (_, i) => open(from + i)));
  return { arrivals, last };
}

async function followedServer(size) {
  const server = await startMollydb();
  await server.register('s', applicationsOf(APPLICATIONS));
  const crowd = await crowdOf(size, (client, onEvent) =>
    server.listen(clientRequest('subscription', applicationOf(client), 'prod', `instance-${client}`), onEvent),
  );
  return { server, ...crowd };
}

const cpuOfWrites =
  ({ server, arrivals }, writes) =>
  async () => {
    const before = server.cpuMs();
    for (let i = 0; i < writes; i++) {
      const marker = newMarker();
      await Promise.all([arrivals.next(marker), server.set(documentOf('s', 0).markerPath, marker)]);
    }
    return (server.cpuMs() - before) / writes;
  };

const jsonOf = (event) => /^data: (.*)$/m.exec(event.toString())[1];

export async function clients({ clients: [few, many], samples, rounds }) {
  const [small, large] = [await followedServer(few), await followedServer(many)];
  const cpu = await alternate(rounds, { small: cpuOfWrites(small, samples), large: cpuOfWrites(large, samples) });
  await small.server.stop();

  const etcd = await startEtcd();
  const ofValue = await crowdOf(many, (_, onEvent) => etcd.listen('shared', onEvent));
  const ofConfigs = await crowdOf(many, (client, onEvent) => etcd.listen(`config/${applicationOf(client)}`, onEvent));
  const configs = [...large.last].map(([i, event]) => [`config/${i}`, jsonOf(event)]);
  const toAll = ({ arrivals }, act) =>
    sampler(2, (marker) => ({ arrival: arrivals.next(marker, many), act: () => act(marker) }));
  let shared;
  const results = await alternate(rounds, {
    ours: toAll(large, (marker) => {
      shared = marker;
      return large.server.set(SHARED_PATH, marker);
    }),
    value: toAll(ofValue, (marker) => etcd.put('shared', marker)),
    configs: toAll(ofConfigs, (marker) => etcd.putAll(configs.map(([key, json]) => [key, marker + json]))),
  });
  for (const [i, event] of large.last)
    if (i > 0) assert.deepEqual(valuesIn(JSON.parse(jsonOf(event)).data), configOf(i, 'prod', shared));

  const time = (name) => median(results[name].flat());
  const toOne = `The server's CPU for a write that concerns one client, at ${count(many)} clients`;
  const toEach = `A shared change, until all ${count(many)} clients have their config`;
  return [
    compared(toOne, 'ms', median(cpu.large), `at ${count(few)}`, median(cpu.small), { most: 1.5 }),
    compared(toEach, 'ms', time('ours'), "etcd's gRPC watchers, the same bytes", time('configs'), { most: 2 }),
    compared('The same', 'ms', time('ours'), "etcd's gRPC watchers, the one value alone", time('value'), { most: 2 }),
  ];
}
