import { isDeepStrictEqual } from 'node:util';
import { MollyError } from '../model/errors.js';
import { quote } from '../model/path.js';
import { type Json, plainValue, toJson } from '../model/value.js';
import type { CheckedConfig } from './checked.js';
import type { Copy } from './copy.js';
import { Replica } from './replica.js';
import { type StandardSchema, validate } from './standard-schema.js';
import { DEFAULT_URL } from './transport.js';

export type { CheckedConfig, Json, StandardSchema };

export interface ConnectOptions<Value> {
  /** The default is http://127.0.0.1:9090. */
  readonly url?: string | undefined;
  readonly token?: string | undefined;
  readonly storage: string;
  readonly document: string;
  readonly profiles?: readonly string[] | undefined;
  /** Its id in the list of instances and in a roll-out's percentage. The default is the host's name. */
  readonly instance?: string | undefined;
  /** What a roll-out's `when` tests, such as `{ region: 'eu-west-1' }`. */
  readonly labels?: Readonly<Record<string, string>> | undefined;
  /** A version of the config that fails it is not used. */
  readonly schema?: StandardSchema<Value> | undefined;
  /** Keeps the last valid copy, so that the application can start while the server is down. */
  readonly cacheFile?: string | undefined;
  /** Told of outages and of versions that were not used. The default is a process warning. */
  readonly onError?: ((error: Error) => void) | undefined;
  /** Told of the config's warnings, such as a misspelt profile. The default is a process warning. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

/** A live local copy of one config. Reads are synchronous, and never go to the server. */
export interface Config<Value> {
  /** The whole config, as the schema gives it. */
  readonly value: Value;
  /** The revision that this copy was read at. */
  readonly revision: number;
  /** A leaf or a branch, as the server has it. */
  get(key: string): Json | undefined;
  get<Fallback>(key: string, fallback: Fallback): Json | Fallback;
  /** These three throw for a value of another type, and for a missing or null one that has no fallback. */
  string(key: string, fallback?: string): string;
  number(key: string, fallback?: number): number;
  boolean(key: string, fallback?: boolean): boolean;
  /** Calls back when a leaf or a branch changes, or anything does for the key ''. Answers how to stop. */
  watch(key: string, listener: (next: Json | undefined, previous: Json | undefined) => void): () => void;
  /** Until then the connection keeps the process alive. */
  close(): void;
}

interface Types {
  string: string;
  number: number;
  boolean: boolean;
}

/** Text counts as the number or boolean that it spells, since some formats have nothing but text. */
function readTyped<Type extends keyof Types>(
  copy: Copy,
  key: string,
  type: Type,
  fallback: Types[Type] | undefined,
): Types[Type] {
  copy.checkVisible(key);
  const json = copy.get(key) ?? null;
  if (json === null && fallback !== undefined) return fallback;
  if (json === null) throw new MollyError('NOT_FOUND', `The config has no value for ${quote(key)}.`);
  const text = typeof json === 'object' ? undefined : copy.text(key);
  const value =
    type === 'string' || text === undefined ? text : typeof json === 'string' ? toJson(plainValue(text)) : json;
  if (typeof value !== type) throw new MollyError('BAD_INPUT', `${quote(key)} is not a ${type}.`);
  return value as Types[Type];
}

/** With a type argument, keys and types are checked at compile time. A schema alone may name just some of the keys. */
export function connect<Shape = Json, Value = Shape>(
  options: [Json] extends [Shape] ? never : ConnectOptions<Value>,
): Promise<CheckedConfig<Shape, Value>>;
/** Resolves once it has a valid copy, from the server or else from the cache file. Errors have the API's `code`. */
export function connect<Value = Json>(options: ConnectOptions<Value>): Promise<Config<Value>>;
export function connect(options: ConnectOptions<unknown>): Promise<unknown> {
  return open(options);
}

async function open<Value>(options: ConnectOptions<Value>): Promise<Config<Value>> {
  const { url = DEFAULT_URL, token, storage, document, profiles = [], instance, labels, schema, cacheFile } = options;
  const warn = (message: string): void => process.emitWarning(message, 'mollydb');
  const onError = options.onError ?? ((error: Error): void => warn(error.message));
  const accept = (copy: Copy): Value | Promise<Value> => {
    const content = structuredClone(copy.served.content);
    return schema ? validate(schema, content) : (content as Value);
  };
  const replica = new Replica({
    endpoint: { url, token },
    name: { storage, document, profiles },
    instance,
    labels,
    cacheFile,
    accept,
    onError,
    onWarning: options.onWarning ?? warn,
  });
  const watchers = new Set<{ readonly key: string; readonly listener: Parameters<Config<Value>['watch']>[1] }>();
  replica.onChange = (next, previous) => {
    replica.confirm(next.copy);
    for (const { key, listener } of [...watchers]) {
      const [is, was] = [next.copy.get(key), previous.copy.get(key)];
      // One listener's fault, thrown or rejected, must not keep a change from the others.
      if (!isDeepStrictEqual(is, was)) (async (): Promise<void> => listener(is, was))().catch(onError);
    }
  };
  await replica.start();
  replica.confirm(replica.current.copy);

  return {
    get value() {
      return replica.current.value;
    },
    get revision() {
      return replica.current.copy.served.revision;
    },
    get<Fallback>(key: string, fallback?: Fallback): Json | Fallback | undefined {
      const { copy } = replica.current;
      copy.checkVisible(key);
      const json = copy.get(key);
      return json === undefined ? fallback : json;
    },
    string: (key, fallback) => readTyped(replica.current.copy, key, 'string', fallback),
    number: (key, fallback) => readTyped(replica.current.copy, key, 'number', fallback),
    boolean: (key, fallback) => readTyped(replica.current.copy, key, 'boolean', fallback),
    watch(key, listener) {
      const watcher = { key, listener };
      watchers.add(watcher);
      return () => void watchers.delete(watcher);
    },
    close: () => replica.close(),
  };
}
