import fs from 'node:fs';
import path from 'node:path';
import { startPostgres } from '../../test/integration/support/postgres.mjs';
import { startBareWriter } from '../contestants/bare-writer.mjs';
import { base64, startEtcd } from '../contestants/etcd.mjs';
import { startMollydb } from '../contestants/mollydb.mjs';
import { directoryOf, documentOf, documentsOf, PROPERTIES_A_DOCUMENT } from '../data.mjs';
import { alternate, compared, count, median } from '../figures.mjs';
import { startReceiver } from '../load/receiver.mjs';
import { sampler } from '../load/samples.mjs';

const setting = (server, at, arrivals) => (marker) => ({
  arrival: arrivals.next(marker),
  act: () => server.set(at, marker),
});

/** A server with a hook on one document and a subscriber on another, among `hooks` hooks on yet others. */
async function watchedServer(properties, hooks, receiver, samples) {
  const [dir, server] = [directoryOf(properties), await startMollydb()];
  await server.register('s', dir);
  const [saved, set] = [documentOf('s', 0), documentOf('s', 1)];
  await server.addHook(receiver.url, saved.markerPath);
  const others = properties / PROPERTIES_A_DOCUMENT - 2;
  for (let i = 0; i < hooks; i++)
    await server.addHook(`${receiver.url}/${i}`, documentOf('s', 2 + (i % others)).markerPath);
  const arrivals = await server.subscribe(set.markerPath);
  const file = path.join(dir, `${saved.name}.yml`);
  const save = sampler(samples, (marker) => {
    const { text } = documentOf('s', 0, marker);
    return { arrival: receiver.arrivals.next(marker), act: () => fs.writeFileSync(file, text) };
  });
  async function stop() {
    await server.stop();
    for (const { name, text } of [saved, set]) fs.writeFileSync(path.join(dir, `${name}.yml`), text);
  }
  return { save, set: sampler(samples, setting(server, set.markerPath, arrivals)), stop };
}

export async function latencies({ small, large, hooks, samples, rounds }) {
  const [receiver, etcd] = [await startReceiver(), await startEtcd()];
  await etcd.load([...documentsOf('s', small)].flatMap(({ properties }) => properties));
  const [key, gatewayKey] = [documentOf('s', 0).markerPath, documentOf('s', 1).markerPath];
  const [watch, gatewayWatch] = [await etcd.watch(key), await etcd.gateway.watch(gatewayKey)];
  const bare = await startBareWriter(documentOf('s', 1).text);
  const [few, many] = [
    await watchedServer(small, 0, receiver, samples),
    await watchedServer(large, hooks, receiver, samples),
  ];
  const results = await alternate(rounds, {
    grpc: sampler(samples, (marker) => ({ arrival: watch.next(marker), act: () => etcd.put(key, marker) })),
    gateway: sampler(samples, (marker) => ({
      arrival: gatewayWatch.next(base64(marker)),
      act: () => etcd.gateway.put(gatewayKey, marker),
    })),
    bare: sampler(samples, (marker) => ({ arrival: bare.arrivals.next(marker), act: () => bare.put(marker) })),
    save: few.save,
    saveAmongMany: many.save,
    set: few.set,
    setAmongMany: many.set,
  });
  await Promise.all([few.stop(), many.stop()]);
  receiver.stop();
  const time = (name) => median(results[name].flat());
  const row = (work, ours, theirName, theirs, most) =>
    compared(work, 'ms', time(ours), theirName, time(theirs), { most });
  const [atLarge, atSmall] = [`at ${count(large)} properties`, `at ${count(small)}`];
  return [
    row('File saved → hook received', 'save', "etcd's put → watch by gRPC", 'grpc', 2),
    row('The same', 'save', "etcd's put → watch by its JSON gateway", 'gateway', 2),
    row('`setProperty` → subscriber', 'set', 'a bare server making the same syncs', 'bare', 2),
    row('That bare server', 'bare', "etcd's put → watch by gRPC", 'grpc'),
    row(`File saved → hook, ${atLarge}`, 'saveAmongMany', atSmall, 'save', 1.5),
    row(`\`setProperty\` → subscriber, ${atLarge}`, 'setAmongMany', atSmall, 'set', 1.5),
  ];
}

/** The leader has the server's core. The follower and PostgreSQL share the other with the load. */
export async function followerLag({ small, samples, rounds }) {
  const postgres = await startPostgres();
  try {
    const args = ['--database', await postgres.createDatabase()];
    const leader = await startMollydb({ args });
    await leader.register('s', directoryOf(small));
    const follower = await startMollydb({ args, isBeside: true });
    const at = documentOf('s', 0).markerPath;
    const results = await alternate(rounds, {
      near: sampler(samples, setting(leader, at, await leader.subscribe(at))),
      far: sampler(samples, setting(leader, at, await follower.subscribe(at))),
    });
    await leader.set(at, 'start');
    await follower.stop();
    await leader.stop();
    const [far, near] = [median(results.far.flat()), median(results.near.flat())];
    return [compared("`setProperty` on the leader → a follower's subscriber", 'ms', far, "the leader's own", near)];
  } finally {
    await postgres.close();
  }
}
