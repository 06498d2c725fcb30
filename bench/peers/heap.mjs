// Loaded into the server: on SIGUSR2 it collects garbage and prints how much heap is left in use.
import { isMainThread } from 'node:worker_threads';

if (isMainThread) {
  process.on('SIGUSR2', () => {
    globalThis.gc();
    globalThis.gc();
    console.log(`heap ${process.memoryUsage().heapUsed}`);
  });
}
