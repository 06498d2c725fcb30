import { DEFAULT_LIMITS, type Limits, limitFlag } from '../model/limits.js';
import type { StorageOptions } from '../model/options.js';

/** `path` and `paths` are resolved from where they are written: the working directory, or the config file's. */
export type SettingKind = 'text' | 'path' | 'number' | 'flag' | 'texts' | 'paths' | 'storages';

export interface DeclaredStorage {
  readonly name: string;
  /** A remote's URL, or a directory's absolute path. */
  readonly path: string;
  readonly options?: StorageOptions;
}

export interface Setting {
  readonly kind: SettingKind;
  /** Stands for its value in the help. */
  readonly placeholder?: string;
  readonly help: string;
  readonly fallback?: string | number;
  readonly range?: readonly [least: number, most: number];
  readonly isWhole?: boolean;
  readonly isSecret?: boolean;
}

export type SettingTable = Readonly<Record<string, Setting>>;

interface KindTypes {
  text: string;
  path: string;
  number: number;
  flag: boolean;
  texts: string[];
  paths: string[];
  storages: DeclaredStorage[];
}

/** A list or a flag always has a value, as has whatever has a fallback. */
export type ValuesOf<Table extends SettingTable> = {
  readonly [Name in keyof Table]:
    | KindTypes[Table[Name]['kind']]
    | (Table[Name] extends { fallback: unknown } | { kind: 'flag' | 'texts' | 'paths' | 'storages' }
        ? never
        : undefined);
};

const LIMIT_HELP: Readonly<Record<keyof Limits, string>> = {
  fileBytes: 'bytes in a file',
  requestBytes: "bytes in a request's body",
  requestSeconds: 'seconds that a request may take to arrive',
  nesting: 'levels of nesting in a file',
  properties: 'properties in a document, after aliases',
  valueBytes: 'bytes in a value, after references',
  queryTokens: 'tokens in a query',
  queryDepth: 'levels of nesting in a query',
  replyValues: 'values in one reply, aliases counted',
  requestsPerSecond: 'requests a second with one token',
  subscriptions: 'open subscriptions with one token',
};
const FILE_LIMITS: readonly (keyof Limits)[] = ['fileBytes', 'nesting', 'properties', 'valueBytes'];
const ALL_LIMITS = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];
/** Past these, the stack or the longest string would give out before the limit did. */
const HIGHEST: Partial<Limits> = { nesting: 500, queryDepth: 200, requestSeconds: 86_400 };

const limitName = (limit: keyof Limits): string => limitFlag(limit).slice('--'.length);

function limitSettings(limits: readonly (keyof Limits)[]): Record<never, Setting> {
  return Object.fromEntries(
    limits.map((limit): [string, Setting] => {
      const isWhole = limit !== 'requestSeconds';
      const range = [isWhole ? 1 : 0.1, HIGHEST[limit] ?? 2 ** 28] as const;
      return [
        limitName(limit),
        {
          kind: 'number',
          placeholder: 'n',
          help: `the most ${LIMIT_HELP[limit]}`,
          fallback: DEFAULT_LIMITS[limit],
          range,
          isWhole,
        },
      ];
    }),
  );
}

export function limitsIn(values: Readonly<Record<string, unknown>>): Limits {
  return {
    ...DEFAULT_LIMITS,
    ...Object.fromEntries(ALL_LIMITS.map((limit) => [limit, values[limitName(limit)] ?? DEFAULT_LIMITS[limit]])),
  };
}

export const JOURNAL_SETTINGS = {
  data: { kind: 'path', placeholder: 'dir', help: 'where state is kept', fallback: '.mollydb' },
  database: {
    kind: 'text',
    placeholder: 'url',
    help: 'keep the journal in PostgreSQL, shared by any number of nodes',
    isSecret: true,
  },
} as const satisfies SettingTable;

const ALLOW_ENV = {
  kind: 'texts',
  placeholder: 'glob',
  help: 'variables that ${env:NAME} may read',
} as const satisfies Setting;

export const AGE_SETTINGS = {
  'age-key': {
    kind: 'path',
    placeholder: 'file',
    help: 'age identities, for SOPS files and the journal (default: SOPS_AGE_KEY_FILE and SOPS_AGE_KEY)',
  },
} as const satisfies SettingTable;

const ENCODING = {
  kind: 'text',
  placeholder: 'name',
  help: 'the encoding of files that are not Unicode, such as gbk or windows-1251',
} as const satisfies Setting;

export const CHECK_SETTINGS = {
  'allow-env': ALLOW_ENV,
  encoding: ENCODING,
  ...AGE_SETTINGS,
  ...limitSettings(FILE_LIMITS),
} as const satisfies SettingTable;

/** Each name is a flag, a key of the config file, and in capitals the end of a `MOLLYDB_` variable. */
export const SERVE_SETTINGS = {
  host: {
    kind: 'text',
    placeholder: 'address',
    help: 'where to listen; any but loopback needs a token',
    fallback: '127.0.0.1',
  },
  port: {
    kind: 'number',
    placeholder: 'n',
    help: 'the port, or 0 for a free one',
    fallback: 9090,
    range: [0, 65_535],
    isWhole: true,
  },
  ...JOURNAL_SETTINGS,
  ...AGE_SETTINGS,
  root: {
    kind: 'paths',
    placeholder: 'dir',
    help: 'a directory under which storages may lie (default: the working directory)',
  },
  storages: { kind: 'path', placeholder: 'dir', help: 'register each subfolder under its own name' },
  register: {
    kind: 'storages',
    placeholder: 'name=path',
    help: 'register this storage; the config file takes a map of names, each with a path and options',
  },
  hooks: { kind: 'path', placeholder: 'dir', help: 'a directory of files that each declare a hook' },
  'keep-days': {
    kind: 'number',
    placeholder: 'days',
    help: 'how long history is kept',
    fallback: 30,
    range: [0, 100_000],
  },
  'hook-timeout-seconds': {
    kind: 'number',
    placeholder: 'n',
    help: "how long a hook's receiver has to answer",
    fallback: 15,
    range: [0.05, 3600],
  },
  'allow-env': ALLOW_ENV,
  'allow-host': {
    kind: 'texts',
    placeholder: 'host',
    help: 'a name, glob, address or CIDR range that hooks and remote storages may reach (default: all but link-local)',
  },
  proxy: {
    kind: 'text',
    placeholder: 'url',
    help: 'an HTTP proxy through which hooks and remote storages are reached',
    isSecret: true,
  },
  token: { kind: 'text', placeholder: 'token', help: 'the admin token', isSecret: true },
  tokens: { kind: 'path', placeholder: 'file', help: 'a watched YAML list of tokens and their rights' },
  'no-auth': { kind: 'flag', help: 'ask for no token, on any address' },
  'cors-origin': { kind: 'texts', placeholder: 'origin', help: 'an origin whose pages may use the server' },
  'tls-cert': { kind: 'path', placeholder: 'file', help: 'serve HTTPS with this PEM certificate chain' },
  'tls-key': { kind: 'path', placeholder: 'file', help: "the certificate's PEM key" },
  'webhook-secret': {
    kind: 'text',
    placeholder: 'secret',
    help: "lets a git forge's push webhook call /refresh/STORAGE",
    isSecret: true,
  },
  'log-level': { kind: 'text', placeholder: 'level', help: 'debug, info, warn, error or silent', fallback: 'info' },
  ...limitSettings(ALL_LIMITS),
} as const satisfies SettingTable;

export type ServeSettings = ValuesOf<typeof SERVE_SETTINGS>;
