import type { Change } from '../model/change.js';
import type { Leaf } from '../model/leaf.js';
import { sameValue } from '../model/value.js';
import type { Document } from './document.js';

/** Whether two leaves are the same with no need to look at what they resolve to. */
const isPlainly = (a: Leaf, b: Leaf): boolean => a.type === b.type && a.text === b.text && !a.text.includes('${');

/** Deletions first, so that whoever applies the changes in order never holds a key beside what it replaced. */
export function diff(before: Document | undefined, after: Document | undefined): Change[] {
  const changes: Change[] = [];
  const isWithheld = before?.withheld !== undefined || after?.withheld !== undefined;
  const sameLeaves = before?.leaves === after?.leaves && !isWithheld;
  if (before && !sameLeaves) {
    before.leaves.all.forEach((leaf, i) => {
      if (after?.leaves.get(leaf.key, i)) return;
      changes.push({ key: leaf.key, segments: leaf.segments, before: before.served(leaf), after: undefined });
    });
  }
  if (!after) return changes;
  const candidates: readonly Leaf[] = sameLeaves ? after.leaves.templates : after.leaves.all;
  candidates.forEach((leaf, i) => {
    const earlier = sameLeaves ? leaf : before?.leaves.get(leaf.key, i);
    if (earlier && !isWithheld && isPlainly(earlier, leaf)) return;
    const was = earlier && before?.served(earlier);
    const is = after.served(leaf);
    if (was && was.resolved === is.resolved && sameValue(was, is)) return;
    changes.push({ key: leaf.key, segments: leaf.segments, before: was, after: is });
  });
  return changes;
}
