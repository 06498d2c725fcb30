import type { HookFormat } from '../model/hook.js';
import { publicUri } from './definition.js';
import type { Attempt, Delivery } from './delivery.js';

export interface HookStatus {
  readonly id: string;
  readonly uri: string;
  readonly verb: string;
  readonly path: string;
  readonly format: HookFormat;
  readonly state: 'ACTIVE' | 'RETRYING' | 'PAUSED';
  readonly deliveredRevision: number;
  readonly failures: number;
  /** Newest first. */
  readonly attempts: readonly Attempt[];
}

export function statusOf({ definition, stored, failures, failuresInARow, attempts }: Delivery): HookStatus {
  const { id, uri, verb, path, format } = definition;
  const running = failuresInARow > 0 ? 'RETRYING' : 'ACTIVE';
  const state = stored.paused ? 'PAUSED' : running;
  return {
    id,
    uri: publicUri(uri),
    verb,
    path,
    format,
    state,
    deliveredRevision: stored.cursor,
    failures,
    attempts: attempts.toReversed(),
  };
}
