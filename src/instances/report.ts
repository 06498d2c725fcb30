import type { Grant } from '../model/rights.js';
import type { Identity } from './identity.js';

/** What an instance says of itself. It holds no value. */
export interface Report {
  readonly instance: Identity;
  readonly storage: string;
  /** Only a Spring client asks for more than one. */
  readonly documents: readonly string[];
  readonly profiles: readonly string[];
  /** Of the config that is in force. */
  readonly revision: number | undefined;
  readonly version: string | undefined;
  /** The version that it would not put in force, and why. */
  readonly refused?: string | undefined;
  readonly error?: string | undefined;
}

/** An instance's last report. Versions depend on rights, so it carries those of its token to every node. */
export interface Sighting {
  readonly report: Report;
  readonly grant: Grant;
  readonly seenAt: number;
}

export type InstanceState = 'CURRENT' | 'BEHIND' | 'REJECTED';

/** `served` is the version that the instance would get now, if any. */
export function stateOf({ version, refused }: Report, served: string | undefined): InstanceState {
  if (served === undefined) return 'BEHIND';
  // A refusal comes first: `run` may refuse the version in force, for what a template reads beside it.
  if (refused === served) return 'REJECTED';
  return version === served ? 'CURRENT' : 'BEHIND';
}
