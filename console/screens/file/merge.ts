import { applyPatch, structuredPatch } from 'diff';

/** Two changes of one text made one, or undefined where they touch the same lines. */
export function mergeTexts(base: string, text: string, latest: string): string | undefined {
  const theirs = structuredPatch('', '', base, latest, '', '', { context: 0 }).hunks;
  const ours = structuredPatch('', '', base, text, '', '', { context: 0 });
  const hunks = [...theirs, ...ours.hunks].sort((a, b) => a.oldStart - b.oldStart);
  const overlaps = hunks.some((hunk, i) => {
    const last = hunks[i - 1];
    return last && hunk.oldStart < last.oldStart + Math.max(last.oldLines, 1);
  });
  // Both sides' changes go onto the text that they share, where every line is at its known place.
  const merged = !overlaps && applyPatch(base, { ...ours, hunks }, { autoConvertLineEndings: false });
  return merged === false ? undefined : merged;
}
