// What the server changes in Node.js itself, each for a cost that a profile shows.
import { executionAsyncResource } from 'node:async_hooks';
import { setFlagsFromString } from 'node:v8';

const keptAlive: object[] = [];

export function tuneRuntime(): void {
  // `yaml` looks at process.env for every token, and the real one makes that a third of its time.
  // On Windows it stays, as only the real one finds `Path` by any letter case.
  if (process.platform !== 'win32') process.env = { ...process.env };

  // Node.js 20 has no middle compiler, and optimizes so eagerly that compiling is half the work of a first load.
  // This is three times its own budget. More would keep the first thousands of hook requests slow.
  if (process.versions.node.startsWith('20.')) setFlagsFromString('--interrupt-budget=200000');

  // If a full collection finds no tick pending, V8 forgets their shape, and nextTick is five times slower for good.
  // Each request takes several.
  process.nextTick(() => keptAlive.push(executionAsyncResource()));
}
