import { branchesOf, type Leaf, SENSITIVE_TAG } from '../model/leaf.js';

const MOST_SEARCHES = 4;

/** Whether references are looked for in a leaf. Another tool's tag keeps them out. */
export function isTemplate({ type, text, tag, literal }: Leaf): boolean {
  return type === 'STRING' && text.includes('${') && literal !== true && (tag === undefined || tag === SENSITIVE_TAG);
}

/** One document's leaves, in file order and by key. */
export class Leaves {
  readonly all: readonly Leaf[];
  readonly templates: readonly Leaf[];
  /** Built once searching has cost about as much. Most documents are read whole, or for a reference or two. */
  #byKey: Map<string, Leaf> | undefined;
  #searches = 0;
  /** Built when a branch is first asked for, as most documents never are. */
  #byBranch: Map<string, Leaf[]> | undefined;

  constructor(all: readonly Leaf[]) {
    this.all = all;
    this.templates = all.filter(isTemplate);
  }

  /** `likely` is where the key stands in another version, and mostly still does. */
  get(key: string, likely?: number): Leaf | undefined {
    if (likely !== undefined && this.all[likely]?.key === key) return this.all[likely];
    if (!this.#byKey) {
      if (this.#searches++ < MOST_SEARCHES) return this.all.findLast((leaf) => leaf.key === key);
      this.#byKey = new Map();
      for (const leaf of this.all) this.#byKey.set(leaf.key, leaf);
    }
    return this.#byKey.get(key);
  }

  /** The leaves under a key. The empty key gives them all. */
  under(key: string): readonly Leaf[] | undefined {
    if (key === '') return this.all;
    if (!this.#byBranch) {
      this.#byBranch = new Map();
      for (const leaf of this.all) {
        for (const branch of branchesOf(leaf.key).slice(1)) {
          const leaves = this.#byBranch.get(branch);
          if (leaves) leaves.push(leaf);
          else this.#byBranch.set(branch, [leaf]);
        }
      }
    }
    return this.#byBranch.get(key);
  }

  /** What a key names: its leaf, or else the leaves of its branch. */
  at(key: string): readonly Leaf[] | undefined {
    const leaf = this.get(key);
    return leaf ? [leaf] : this.under(key);
  }
}

const indexed = new WeakMap<readonly Leaf[], Leaves>();

/** The same leaves are indexed once, however many documents and configs hold them. */
export function leavesOf(all: readonly Leaf[]): Leaves {
  const leaves = indexed.get(all) ?? new Leaves(all);
  indexed.set(all, leaves);
  return leaves;
}
