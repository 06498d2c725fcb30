import { isIndex, isWithin, type Leaf, type Segment } from '../../model/leaf.js';
import { jsonToTree, nest, type Tree } from '../../model/tree.js';
import type { KeyEdit } from '../format.js';
import { isOneLeaf, sameJson } from '../intent.js';
import { childrenOf, isScalar } from '../spelling.js';

/** Sets or deletes one key. `name` is its last segment where that is new and may hold dots. */
export interface Step {
  readonly key: string;
  readonly name?: string | undefined;
  readonly tree: Tree | undefined;
  /** Whether keys under it stay, as they do when a scalar is deleted or set anew. */
  readonly isOneLeaf?: boolean;
}

/** Each further step parses the file again, so a branch that differs in more places than this is written anew. */
const MOST_STEPS = 40;

/** An edit as the steps that leave as much as they can of a branch as it is. */
export function stepsOf(edit: KeyEdit, leaves: readonly Leaf[]): Step[] {
  const { key, value } = edit;
  const whole: Step = {
    key,
    tree: value === undefined ? undefined : jsonToTree(value),
    isOneLeaf: isOneLeaf(edit, leaves),
  };
  const inside = leaves.filter((leaf) => isWithin(leaf.key, key));
  if (!whole.tree || isScalar(whole.tree) || inside.length === 0 || inside.some((leaf) => leaf.key === key))
    return [whole];
  const steps = differences(
    key,
    nest(
      inside.map((leaf) => ({ place: leaf, value: leaf })),
      key,
    ),
    whole.tree,
  );
  return steps.length > MOST_STEPS ? [whole] : steps;
}

/** TOML writes a list of maps in a way of its own, which can hold nothing else. */
function shapeOf(tree: Tree): 'map' | 'maps' | 'list' {
  if (!Array.isArray(tree)) return 'map';
  return tree.every((item) => item instanceof Map) ? 'maps' : 'list';
}

function differences(key: string, was: Tree, is: Tree): Step[] {
  if (isScalar(was) && isScalar(is) && sameJson(was, is)) return [];
  const [before, after] = [new Map(childrenOf(was)), new Map(childrenOf(is))];
  const isAlike = !isScalar(was) && !isScalar(is) && shapeOf(was) === shapeOf(is);
  if (isAlike && before.size === 0 && after.size === 0) return [];
  // A name with dots could be read as another's key, so such a map is not taken apart.
  const isDotted = [...before.keys(), ...after.keys()].some(
    (name) => /^$|\./.test(String(name)) && before.has(name) !== after.has(name),
  );
  if (!isAlike || isDotted || before.size === 0 || after.size === 0) return [{ key, tree: is }];
  const child = (name: Segment): string => (key === '' ? `${name}` : `${key}.${name}`);
  const sets = [...after].flatMap(([name, tree]) => {
    const earlier = before.get(name);
    return earlier
      ? differences(child(name), earlier, tree)
      : [{ key: child(name), name: typeof name === 'string' ? name : undefined, tree }];
  });
  const deletions = [...before.keys()]
    .filter((name) => !after.has(name))
    .map((name) => ({ key: child(name), tree: undefined }));
  return [...sets, ...deletions.reverse()];
}

/** The segments of a step's key below a branch that exists. Of new segments, `0` starts a list. */
export function segmentsUnder({ key, name }: Step, branch: string, isList: boolean): Segment[] {
  const parts = key.slice(branch === '' ? 0 : branch.length + 1).split('.');
  return parts.map((part, i) => {
    const isItem = i === 0 ? isList && isIndex(part) : part === '0' && !(name !== undefined && i === parts.length - 1);
    return isItem ? Number(part) : part;
  });
}

export function wrap(segments: readonly Segment[], tree: Tree): Tree {
  return segments.reduceRight<Tree>(
    (inner, segment) => (typeof segment === 'number' ? [inner] : new Map([[segment, inner]])),
    tree,
  );
}
