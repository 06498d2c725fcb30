import { type Content, type Entry, entriesOf, equals, isSingle, take, treeOf } from './content.js';
import { changeEntries } from './entries.js';
import { type Branch, branchAt, childrenOf, type Spot } from './locate.js';
import { printBlock, printInline, printTag, words } from './print.js';
import { type Page, replaceValue } from './replace.js';
import { lineAfter, type Slot } from './slots.js';
import { isMap, isSeq } from './syntax.js';

interface Pending {
  readonly removed: Set<Slot>;
  readonly added: Entry[];
  after?: Slot | undefined;
}

/** Turns changes of values into the fewest splices. Those of one map or list are made together, by `finish`. */
export class Writer {
  readonly #page: Page;
  readonly #pending = new Map<Branch, Pending>();

  constructor(page: Page) {
    this.#page = page;
  }

  /** Makes a value read as `content`, leaving alone whatever in it does so already. */
  set(spot: Spot, content: Content): void {
    const branch = branchAt(spot);
    if (branch && this.#setChildren(branch, content)) return;
    if (!equals(treeOf(spot.node, spot.nodes), content)) this.overwrite(spot, content);
  }

  /** Writes a value out in full. A merged member gets an entry of its own, which overrides it. */
  overwrite({ slot, parent, name }: Spot, content: Content): void {
    if (slot) replaceValue(this.#page, slot, content);
    else if (parent) this.add(parent, [name, content]);
  }

  /** Gives each spot the member that `nameOf` names, which leaves `members`, or else removes it. */
  share(spots: readonly Spot[], members: Map<string, Content>, nameOf: (spot: Spot) => string): void {
    // `a.b` takes its share before `a` takes the rest.
    const longestFirst = spots.toReversed().sort((a, b) => nameOf(b).length - nameOf(a).length);
    const shares = new Map(longestFirst.map((spot) => [spot, take(members, nameOf(spot))]));
    for (const spot of spots) {
      const content = shares.get(spot);
      if (content) this.set(spot, content);
      else this.remove(spot);
    }
  }

  add(branch: Branch, entry: Entry, after?: Slot): void {
    const pending = this.#pendingIn(branch);
    pending.added.push(entry);
    pending.after = after;
  }

  remove({ slot, parent, repeats }: Spot): void {
    if (!slot) return;
    if (parent) for (const written of [...repeats, slot]) this.#pendingIn(parent).removed.add(written);
    else this.#removePart(slot);
  }

  /** Writes a new `---` part at the start of a line. `before` and `after` are the markers that it needs. */
  addPart(offset: number, content: Content, before: string, after = ''): void {
    const tag = printTag(content.tag);
    const block = printBlock(content, this.#page.layout);
    const lines = block.length > 0 ? [tag, ...block] : [words(tag, printInline(content, false))];
    this.#page.source.insert(offset, `${[before, ...lines, after].filter(Boolean).join('\n')}\n`);
  }

  finish(): string {
    // Where two branches end at one offset, the inner one's new entries come first.
    const innermostFirst = [...this.#pending].sort(([a], [b]) => depthOf(b) - depthOf(a));
    for (const [{ holder, collection, slots }, pending] of innermostFirst) {
      changeEntries(this.#page, holder, { collection, slots, ...pending });
    }
    return this.#page.source.result();
  }

  /** A part's `%` directives go with it. */
  #removePart(root: Slot): void {
    const { source } = this.#page;
    let start = source.lineStart(root.start);
    while (start > 0 && source.text[source.lineStart(start - 1)] === '%') start = source.lineStart(start - 1);
    source.splice(start, lineAfter(source, root));
  }

  #pendingIn(branch: Branch): Pending {
    const pending = this.#pending.get(branch) ?? { removed: new Set(), added: [] };
    this.#pending.set(branch, pending);
    return pending;
  }

  /** False if the branch can't become the content entry by entry. */
  #setChildren(branch: Branch, content: Content): boolean {
    const { value } = content;
    if (isSingle(value) || !(Array.isArray(value) ? isSeq(branch.collection) : isMap(branch.collection))) return false;
    const children = childrenOf(branch);
    const members = Array.isArray(value) ? new Map(value.map((item, i) => [String(i), item])) : value;
    if (members.size === 0) return false;
    // A merge can't leave a member out.
    if (children.some(({ slot, name }) => !slot && !members.has(name))) return false;
    this.share(children, members, ({ name }) => name);
    const rest = Array.isArray(value) ? [...members.values()] : members;
    for (const entry of entriesOf({ value: rest })) this.add(branch, entry);
    return true;
  }
}

function depthOf({ spot }: Branch): number {
  return spot.parent ? depthOf(spot.parent) + 1 : 0;
}
