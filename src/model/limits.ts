export interface Limits {
  readonly fileBytes: number;
  readonly requestBytes: number;
  readonly requestSeconds: number;
  readonly nesting: number;
  readonly properties: number;
  readonly valueBytes: number;
  readonly queryTokens: number;
  readonly queryDepth: number;
  readonly replyValues: number;
  readonly requestsPerSecond: number;
  readonly subscriptions: number;
}

const MIB = 1024 * 1024;

export const DEFAULT_LIMITS: Limits = {
  fileBytes: 16 * MIB,
  requestBytes: 16 * MIB,
  requestSeconds: 30,
  nesting: 100,
  properties: 500_000,
  valueBytes: MIB,
  queryTokens: 10_000,
  queryDepth: 20,
  replyValues: 1_000_000,
  requestsPerSecond: 200_000,
  subscriptions: 50_000,
};

/** The setting that moves a limit: `fileBytes` is `--max-file-bytes`. */
export function limitFlag(limit: keyof Limits): string {
  return `--max-${limit.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** The end of every refusal: "the limit of 100 (--max-nesting)". */
export function nameLimit(limits: Limits, limit: keyof Limits): string {
  return `the limit of ${limits[limit]} (${limitFlag(limit)})`;
}

/** How much text aliases and references may expand one document to. */
export function expansionLimit(limits: Limits): number {
  return limits.fileBytes * 4;
}

export function exceedsBytes(text: string, bytes: number): boolean {
  return text.length > bytes || (text.length * 3 > bytes && Buffer.byteLength(text) > bytes);
}
