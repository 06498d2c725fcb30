import { Arrivals } from '../load/arrivals.mjs';
import { listenByHttp } from '../load/listeners.mjs';
import { newDirectory, peerScript, startPinned } from '../processes.mjs';
import { post } from './requests.mjs';

/** `text` is the file that it replaces on each write. */
export async function startBareWriter(text) {
  const server = startPinned(process.execPath, [peerScript('bare-write.mjs'), newDirectory(), text]);
  const url = await server.printed('ready at (\\S+)\\n');
  const arrivals = new Arrivals();
  await listenByHttp(url, { route: '/watch', body: {} }, arrivals.receiver());
  return { arrivals, put: (value) => post(url, { value }) };
}
