import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import { startPostgres } from '../../test/integration/support/postgres.mjs';
import { base64, startBareWriter, startEtcd, startMollydb } from '../contestants.mjs';
import { directoryOf, documentOf, documentsOf, PROPERTIES_A_DOCUMENT } from '../data.mjs';
import { alternate, compared, median } from '../figures.mjs';
import { peerScript, startPinned } from '../processes.mjs';
import { startReceiver } from '../receiver.mjs';

/** Between samples, so that each finds its server idle. */
const GAP_MS = 10;
let markers = 0;

/**
 * Answers a function that takes `count` samples. `prepare(marker)` answers what to do and the promise of its
 * arrival: a new value each time, so that only the right notification counts.
 */
function sampler(count, prepare) {
  return async () => {
    const times = [];
    for (let i = 0; i < count; i++) {
      const { act, arrival } = prepare(`marker-${++markers}-`);
      const started = performance.now();
      const [arrived] = await Promise.all([arrival, act()]);
      times.push(arrived - started);
      await sleep(GAP_MS);
    }
    return times;
  };
}

const setting = (server, at, stream) => (marker) => ({
  arrival: stream.next(marker),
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
  const stream = await server.subscribe(set.markerPath);
  const file = path.join(dir, `${saved.name}.yml`);
  const save = sampler(samples, (marker) => {
    const { text } = documentOf('s', 0, marker);
    return { arrival: receiver.next(marker), act: () => fs.writeFileSync(file, text) };
  });
  async function stop() {
    await Promise.all([stream.close(), server.stop()]);
    for (const { name, text } of [saved, set]) fs.writeFileSync(path.join(dir, `${name}.yml`), text);
  }
  return { save, set: sampler(samples, setting(server, set.markerPath, stream)), stop };
}

export async function latencies({ small, large, hooks, samples, rounds }) {
  const [receiver, etcd] = [await startReceiver(), await startEtcd()];
  await etcd.load(documentsOf('s', small));
  const key = documentOf('s', 0).markerPath;
  const watch = await etcd.watch(key);
  const bare = await startBareWriter(documentOf('s', 1).text);
  const bareWatch = await bare.watch();
  const [few, many] = [
    await watchedServer(small, 0, receiver, samples),
    await watchedServer(large, hooks, receiver, samples),
  ];
  const results = await alternate(rounds, {
    etcd: sampler(samples, (marker) => ({ arrival: watch.next(base64(marker)), act: () => etcd.put(key, marker) })),
    bare: sampler(samples, (marker) => ({ arrival: bareWatch.next(marker), act: () => bare.put(marker) })),
    save: few.save,
    saveAmongMany: many.save,
    set: few.set,
    setAmongMany: many.set,
  });
  await Promise.all([watch.close(), bareWatch.close(), few.stop(), many.stop(), receiver.stop()]);
  await Promise.all([etcd.stop(), bare.stop()]);
  const time = (name) => median(results[name].flat());
  return [
    compared('File saved → hook received', 'ms', time('save'), "etcd's put → watch", time('etcd'), { most: 4 }),
    compared('`setProperty` → subscriber', 'ms', time('set'), "etcd's put → watch", time('etcd'), { most: 2 }),
    compared(
      'A bare Node.js server making only the same syncs',
      'ms',
      time('bare'),
      "etcd's put → watch",
      time('etcd'),
    ),
    compared('File saved → hook, at the large size', 'ms', time('saveAmongMany'), 'the small size', time('save'), {
      most: 1.5,
    }),
    compared(
      '`setProperty` → subscriber, at the large size',
      'ms',
      time('setAmongMany'),
      'the small size',
      time('set'),
      { most: 1.5 },
    ),
  ];
}

export async function fanOut({ small, hooks, rounds }) {
  const [receiver, server] = [await startReceiver(), await startMollydb()];
  await server.register('s', directoryOf(small));
  const at = documentOf('s', 0).markerPath;
  for (let i = 0; i < hooks; i++) await server.addHook(`${receiver.url}/${i}`, at);
  const loop = startPinned(process.execPath, [peerScript('undici-loop.mjs'), receiver.url, `${hooks}`]);
  const loopUrl = await loop.printed('ready at (\\S+)\\n');
  const through = (act) => sampler(5, (marker) => ({ arrival: receiver.next(marker, hooks), act: () => act(marker) }));
  const bare = (manner) =>
    through(async (value) =>
      (
        await request(`${loopUrl}/${manner}`, {
          method: 'POST',
          body: JSON.stringify({ path: at, key: at.split('=')[1], value }),
        })
      ).body.dump(),
    );
  const results = await alternate(rounds, {
    ours: through((marker) => server.set(at, marker)),
    together: bare('together'),
    inTurn: bare('in-turn'),
  });
  await server.set(at, 'start');
  await Promise.all([server.stop(), loop.stop()]);
  receiver.stop();
  const rate = (name) => (hooks / median(results[name].flat())) * 1000;
  return [
    compared(
      'One change to many hooks',
      '/s',
      rate('ours'),
      'bare undici',
      Math.max(rate('together'), rate('inTurn')),
      { least: 0.5 },
    ),
  ];
}

/** The leader has the server's core. The follower and PostgreSQL share the other with the load. */
export async function followerLag({ small, samples, rounds }) {
  const postgres = await startPostgres();
  const args = ['--database', await postgres.createDatabase()];
  const leader = await startMollydb({ args });
  await leader.register('s', directoryOf(small));
  const follower = await startMollydb({ args, isBeside: true });
  const at = documentOf('s', 0).markerPath;
  const [near, far] = [await leader.subscribe(at), await follower.subscribe(at)];
  const results = await alternate(rounds, {
    near: sampler(samples, setting(leader, at, near)),
    far: sampler(samples, setting(leader, at, far)),
  });
  await leader.set(at, 'start');
  await Promise.all([near.close(), far.close(), follower.stop()]);
  await leader.stop();
  await postgres.close();
  return [
    compared(
      "`setProperty` on the leader → a follower's subscriber",
      'ms',
      median(results.far.flat()),
      "the leader's own",
      median(results.near.flat()),
    ),
  ];
}
