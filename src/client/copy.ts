import { MollyError } from '../model/errors.js';
import { branchesOf, isIndex, isWithin, type Segment } from '../model/leaf.js';
import { quote } from '../model/path.js';
import { nest, treeToJson } from '../model/tree.js';
import { fromJson, HIDDEN, type Json } from '../model/value.js';

export interface ConfigName {
  readonly storage: string;
  readonly document: string;
  readonly profiles: readonly string[];
}

export interface ServedProperty {
  readonly key: string;
  readonly value: string;
  readonly json: Json;
  readonly resolved: boolean;
  readonly sensitive: boolean;
  /** Its layer's file, where that was asked for. */
  readonly file?: string | null;
}

/** A config as the server answers it, and as the cache file keeps it. */
export interface Served {
  readonly revision: number;
  /** A cache file may lack it. */
  readonly version?: string;
  readonly content: Json;
  readonly properties: readonly ServedProperty[];
}

export const isHidden = ({ sensitive, value }: Pick<ServedProperty, 'sensitive' | 'value'>): boolean =>
  sensitive && (value === HIDDEN.text || value.includes(`"${HIDDEN.text}"`));

export const hiddenError = (key: string): MollyError =>
  new MollyError('FORBIDDEN', `${quote(key)} is sensitive, and this token does not have the "secrets" right.`);

/** A reference to a branch is one property on the server. Here its leaves can be read like any others. */
function* leavesOf(property: ServedProperty): Generator<ServedProperty> {
  const { key, json } = property;
  const children = typeof json === 'object' && json !== null ? Object.entries(json) : [];
  if (children.length === 0) yield property;
  for (const [name, child] of children)
    yield* leavesOf({
      ...property,
      key: key === '' ? name : `${key}.${name}`,
      json: child,
      value: fromJson(child).text,
    });
}

/** The steps to each leaf of some content. A key alone does not say which of its dots are part of a name. */
function* stepsIn(json: Json, above: readonly Segment[] = []): Generator<readonly Segment[]> {
  const children = typeof json === 'object' && json !== null ? Object.entries(json) : [];
  if (children.length === 0) yield above;
  for (const [name, child] of children) yield* stepsIn(child, [...above, Array.isArray(json) ? Number(name) : name]);
}

/** Every dot parts two steps, and a number is an index only where there is an item 0: `404` is a name. */
function splitSteps(key: string, known: ReadonlySet<string>): Segment[] {
  const parts = key.split('.');
  return parts.map((part, i) =>
    isIndex(part) && known.has([...parts.slice(0, i), 0].join('.')) ? Number(part) : part,
  );
}

/** One version of a config, by key. */
export class Copy {
  readonly served: Served;
  readonly leaves: ReadonlyMap<string, ServedProperty>;
  #steps: ReadonlyMap<string, readonly Segment[]> | undefined;

  constructor(served: Served) {
    this.served = served;
    this.leaves = new Map(
      served.properties.flatMap((property) => [...leavesOf(property)]).map((leaf) => [leaf.key, leaf]),
    );
  }

  /** A leaf, or the branch under a key. The empty key gives all the content. It is the caller's to change. */
  get(key: string): Json | undefined {
    if (key === '') return structuredClone(this.served.content);
    const leaf = this.leaves.get(key);
    if (leaf) return typeof leaf.json === 'object' ? structuredClone(leaf.json) : leaf.json;
    const inside = [...this.leaves.values()].filter((candidate) => isWithin(candidate.key, key));
    if (inside.length === 0) return undefined;
    this.#steps ??= new Map(Array.from(stepsIn(this.served.content), (steps) => [steps.join('.'), steps]));
    const known = new Set(inside.flatMap((each) => [...branchesOf(each.key), each.key]));
    const entries = inside.map((each) => {
      const steps = this.#steps?.get(each.key);
      // The content has no such branch where the key is only the start of dotted names, as in a `.properties` file.
      const isInContent = steps?.some((_step, i) => steps.slice(0, i).join('.') === key);
      const segments = isInContent ? steps : splitSteps(each.key, known);
      return { place: { key: each.key, segments }, value: fromJson(each.json) };
    });
    return treeToJson(nest(entries, key));
  }

  /** As written in the file, so that `1.10` keeps its digits. A branch is its JSON. */
  text(key: string): string | undefined {
    return this.leaves.get(key)?.value ?? JSON.stringify(this.get(key));
  }

  /** Refuses a key at or under which the server has hidden a value. */
  checkVisible(key: string): void {
    const leaf = this.leaves.get(key);
    const hidden = (leaf ? [leaf] : [...this.leaves.values()]).find(
      (each) => isHidden(each) && isWithin(each.key, key),
    );
    if (hidden) throw hiddenError(hidden.key);
  }
}
