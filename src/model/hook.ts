export type HookFormat = 'PROPERTY' | 'REVISION' | 'PING';

export interface HookInput {
  readonly uri: string;
  readonly path: string;
  readonly verb: string;
  readonly format: HookFormat;
  /** Checked when the hook is made. */
  readonly headers?: unknown;
  readonly secret?: string | null | undefined;
  readonly sendCurrent?: boolean | undefined;
  readonly retryRefused?: boolean | undefined;
}

export interface HookDefinition {
  readonly id: string;
  readonly uri: string;
  readonly path: string;
  readonly verb: string;
  readonly format: HookFormat;
  readonly headers: Readonly<Record<string, string>>;
  readonly secret: string | undefined;
  /** Whether 400 and 422 are retried, rather than skipped. */
  readonly retryRefused?: boolean | undefined;
  /** The file in `--hooks` that declares it. */
  readonly file: string | undefined;
  readonly created: number;
}

/** A revision of which the receiver refused a request, which was not tried again. */
export interface Skipped {
  readonly revision: number;
  readonly status: number;
  /** It was among the current values, which `sendCurrent` sends. */
  readonly isCurrent?: boolean | undefined;
}

export interface HookProgress {
  /** Everything up to this revision has been delivered. */
  readonly cursor: number;
  readonly paused: boolean;
  /** The hook is owed the current values before it follows the feed. */
  readonly owedCurrent: boolean;
}

export interface StoredHook extends HookProgress {
  readonly definition: HookDefinition;
  /** Oldest first. Left out when there is none. */
  readonly skipped?: readonly Skipped[] | undefined;
}
