import type { Json } from '../model/value.js';

type Scalar = string | number | boolean | null | undefined;
/** A recursive type has keys without end, so those deeper than this are not looked into. */
type Deepest = 10;

type Children<Branch> = Branch extends readonly (infer Item)[]
  ? [`${number}`, Item | undefined]
  : {
      [Name in keyof Branch & (string | number)]: [`${Name}`, Branch[Name] | (string extends Name ? undefined : never)];
    }[keyof Branch & (string | number)];

/** A child, and all under it. What is under a branch that may be missing may be missing too. */
type Within<Child, Depth extends unknown[]> = Child extends [infer Name extends string, infer Type]
  ? Child | Prefixed<Name, Entries<Type, Depth>, [Extract<Type, Scalar>] extends [never] ? never : undefined>
  : never;

type Prefixed<Name extends string, Entry, Missing> = Entry extends [infer Key extends string, infer Type]
  ? [`${Name}.${Key}`, Type | Missing]
  : never;

/** Every leaf and branch of a type, as a union of `[key, type]`. */
type Entries<Type, Depth extends unknown[] = []> = Type extends Scalar
  ? never
  : unknown extends Type
    ? [string, unknown]
    : Depth['length'] extends Deepest
      ? [string, unknown]
      : Within<Children<Type>, [...Depth, unknown]>;

/** The type of the leaf or branch at a key. */
type At<Entry, Key> = Entry extends [infer Name, infer Type] ? (Key extends Name ? Type : never) : never;

/** The keys whose value may be a `Wanted`. */
type KeyOf<Entry, Wanted = unknown> = Entry extends [infer Key extends string, infer Type]
  ? unknown extends Type
    ? Key
    : [Extract<Type, Wanted>] extends [never]
      ? never
      : Key
  : never;

interface Checked<Entry, Value> {
  readonly value: Value;
  readonly revision: number;
  get<Key extends KeyOf<Entry>>(key: Key): At<Entry, Key>;
  get<Key extends KeyOf<Entry>, Fallback>(key: Key, fallback: Fallback): Exclude<At<Entry, Key>, undefined> | Fallback;
  string(key: KeyOf<Entry, string>, fallback?: string): string;
  number(key: KeyOf<Entry, number>, fallback?: number): number;
  boolean(key: KeyOf<Entry, boolean>, fallback?: boolean): boolean;
  watch<Key extends KeyOf<Entry>>(
    key: Key,
    listener: (next: At<Entry, Key>, previous: At<Entry, Key>) => void,
  ): () => void;
  close(): void;
}

/** No call matches these. They let a checked config be passed on as a `Config`. */
interface Unchecked {
  get(key: never, fallback?: unknown): Json | undefined;
  watch(key: never, listener: never): () => void;
}

/** A `Config` whose keys, and the types of their values, are checked against `Shape` at compile time. */
export type CheckedConfig<Shape, Value = Shape> = Checked<Entries<Shape> | ['', Shape], Value> & Unchecked;
