import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { MollyError } from '../../../model/errors.js';
import { parseSelector } from '../../../model/selector.js';
import { show, table } from '../../output.js';
import { withProgress } from '../../progress.js';
import { checkExists } from '../missing.js';
import { ask, type JsonFlag } from '../remote-command.js';
import { type ProfileFlag, selectorOf, shortPath } from '../targets.js';
import { INSTANCES, type Instance, isPassing, nameInstances, POLL_MS } from './instances.js';

const notCurrent = (instances: readonly Instance[]): Instance[] => instances.filter(({ state }) => state !== 'CURRENT');

async function waitUntilCurrent(
  read: () => Promise<Instance[]>,
  seconds: number,
  say: (text: string) => void,
): Promise<Instance[]> {
  const end = performance.now() + seconds * 1000;
  for (; performance.now() < end; await sleep(POLL_MS)) {
    const instances = await read().catch((error: unknown) => (isPassing(error) ? [] : Promise.reject(error)));
    const waiting = notCurrent(instances).length;
    if (instances.length > 0 && waiting === 0) return instances;
    say(`${instances.length - waiting} of ${instances.length} are current`);
  }
  return read();
}

export async function status(
  target: string | undefined,
  { json, profile, wait }: JsonFlag & ProfileFlag & { readonly wait?: number },
  command: Command,
): Promise<void> {
  const path = selectorOf(target, undefined, profile);
  const read = async (): Promise<Instance[]> =>
    (await ask<{ instances: Instance[] }>(command, `query ($path: String) { ${INSTANCES} }`, { path })).instances;
  let instances = await read();
  const { storage, document } = parseSelector(path ?? 'mollydb://**');
  if (instances.length === 0 && storage !== undefined) await checkExists(command, { storage, document });
  if (wait !== undefined) instances = await withProgress('Waiting', (say) => waitUntilCurrent(read, wait, say));
  const rows = instances.map(({ id, state, revision, path, rollouts, labels, error }) => [
    id,
    state,
    revision,
    shortPath(path),
    rollouts.join(','),
    Object.entries(labels)
      .map((label) => label.join('='))
      .join(','),
    error,
  ]);
  show(json, instances, () =>
    rows.length > 0
      ? table(['ID', 'STATE', 'REVISION', 'CONFIG', 'ROLL-OUTS', 'LABELS', 'ERROR'], rows)
      : 'No instance is listed.',
  );
  const waiting = notCurrent(instances);
  if (wait === undefined || (instances.length > 0 && waiting.length === 0)) return;
  const why = waiting.length > 0 ? `these are not current: ${nameInstances(waiting)}` : 'no instance has reported';
  throw new MollyError('INVALID_DOCUMENT', `After ${wait} s ${why}.`);
}
