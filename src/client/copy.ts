import { MollyError } from '../model/errors.js';
import { branchesOf, isIndex, isWithin } from '../model/leaf.js';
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

/** One version of a config, by key. */
export class Copy {
  readonly served: Served;
  readonly leaves: ReadonlyMap<string, ServedProperty>;

  constructor(served: Served) {
    this.served = served;
    this.leaves = new Map(
      served.properties.flatMap((property) => [...leavesOf(property)]).map((leaf) => [leaf.key, leaf]),
    );
  }

  /** A leaf, or the branch under a key. The empty key gives all the content. */
  get(key: string): Json | undefined {
    if (key === '') return this.served.content;
    const leaf = this.leaves.get(key);
    if (leaf) return leaf.json;
    const inside = [...this.leaves.values()].filter((candidate) => isWithin(candidate.key, key));
    const known = new Set(inside.flatMap((each) => [...branchesOf(each.key), each.key]));
    // A number is an index only where there is an item 0: `404` is a name.
    const entries = inside.map((each) => {
      const parts = each.key.split('.');
      const segments = parts.map((part, i) =>
        isIndex(part) && known.has([...parts.slice(0, i), 0].join('.')) ? Number(part) : part,
      );
      return { place: { key: each.key, segments }, value: fromJson(each.json) };
    });
    return entries.length > 0 ? treeToJson(nest(entries, key)) : undefined;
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
