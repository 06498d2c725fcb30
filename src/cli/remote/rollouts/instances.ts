import type { Command } from 'commander';
import { MollyError } from '../../../model/errors.js';
import { quote } from '../../../model/path.js';
import { someOf } from '../../output.js';
import { askStorage } from '../by-name.js';
import { checkExists } from '../missing.js';

export const POLL_MS = 250;

export interface Instance {
  readonly id: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly path: string;
  readonly rollouts: readonly string[];
  readonly revision: number;
  readonly state: 'CURRENT' | 'BEHIND' | 'REJECTED';
  readonly error: string | null;
}

export interface Rollout {
  readonly name: string;
  readonly application: string | null;
  readonly percent: number;
}

export const INSTANCES = 'instances(path: $path) { id labels path rollouts revision state error seenAt }';
export const ROLLOUTS = 'rollouts { name application percent }';

const MOST_NAMED = 10;

export function nameInstances(instances: readonly Instance[]): string {
  const names = instances.map(({ id, error }) => (error ? `${id} (${error})` : id));
  return someOf(names, MOST_NAMED);
}

/** A server that is away for a moment, or asks for a pause, is no reason to stop waiting. */
export const isPassing = (error: unknown): error is MollyError =>
  error instanceof MollyError && ['UNAVAILABLE', 'LIMIT_EXCEEDED'].includes(error.code);

export async function findRollout(command: Command, storage: string, document: string): Promise<Rollout> {
  const found = await askStorage<{ rollouts: Rollout[] }>(command, storage, ROLLOUTS);
  const rollout = found?.rollouts.find(({ name }) => name === document);
  if (rollout) return rollout;
  await checkExists(command, { storage, document });
  throw new MollyError(
    'BAD_INPUT',
    `${quote(document)} is no roll-out. That is a document NAME-X or application-X with mollydb.when or mollydb.percent.`,
  );
}
