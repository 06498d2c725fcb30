import { request } from 'undici';
import { startMollydb } from '../contestants/mollydb.mjs';
import { directoryOf, documentOf } from '../data.mjs';
import { alternate, compared, count, median } from '../figures.mjs';
import { startReceiver } from '../load/receiver.mjs';
import { sampler } from '../load/samples.mjs';
import { peerScript, startPinned } from '../processes.mjs';

export async function fanOut({ small, hooks, rounds }) {
  const [receiver, server] = [await startReceiver(), await startMollydb()];
  await server.register('s', directoryOf(small));
  const at = documentOf('s', 0).markerPath;
  for (let i = 0; i < hooks; i++) await server.addHook(`${receiver.url}/${i}`, at);
  const loop = startPinned(process.execPath, [peerScript('undici-loop.mjs'), receiver.url, `${hooks}`]);
  const loopUrl = await loop.printed('ready at (\\S+)\\n');
  const through = (act) =>
    sampler(3, (marker) => ({ arrival: receiver.arrivals.next(marker, hooks), act: () => act(marker) }));
  const bare = (manner) =>
    through(async (value) => {
      const body = JSON.stringify({ path: at, key: at.split('=')[1], value });
      await (await request(`${loopUrl}/${manner}`, { method: 'POST', body })).body.dump();
    });
  const results = await alternate(rounds, {
    ours: through((marker) => server.set(at, marker)),
    together: bare('together'),
    inTurn: bare('in-turn'),
  });
  await server.set(at, 'start');
  await server.stop();
  receiver.stop();
  const rate = (name) => (hooks / median(results[name].flat())) * 1000;
  const theirs = Math.max(rate('together'), rate('inTurn'));
  return [compared(`One change to ${count(hooks)} hooks`, '/s', rate('ours'), 'bare undici', theirs, { least: 0.5 })];
}
