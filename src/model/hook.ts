export type HookFormat = 'PROPERTY' | 'REVISION';

export interface HookInput {
  readonly uri: string;
  readonly path: string;
  readonly verb: string;
  readonly format: HookFormat;
  /** Checked when the hook is made. */
  readonly headers?: unknown;
  readonly secret?: string | null | undefined;
  readonly sendCurrent?: boolean | undefined;
}

export interface HookDefinition {
  readonly id: string;
  readonly uri: string;
  readonly path: string;
  readonly verb: string;
  readonly format: HookFormat;
  readonly headers: Readonly<Record<string, string>>;
  readonly secret: string | undefined;
  /** The file in `--hooks` that declares it. */
  readonly file: string | undefined;
  readonly created: number;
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
}
