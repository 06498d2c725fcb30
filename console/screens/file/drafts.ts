import type { Secret } from '../../editing/secret-ranges.js';
import { Store } from '../../state/store.js';

/** A file's text as typed and not yet saved. */
export interface Draft {
  readonly text: string;
  /** The text that it was typed over, and the revision that this was read at. */
  readonly base: string;
  readonly revision: number;
  /** Kept for when the file is deleted meanwhile. */
  readonly file: string;
  readonly secrets: readonly Secret[];
}

/** By storage and document. They outlive their screen but not the page, as they may hold secrets. */
export const drafts = new Store<ReadonlyMap<string, Draft>>(new Map());

addEventListener('beforeunload', (event) => {
  if (drafts.value.size > 0) event.preventDefault();
});

export function setDraft(name: string, draft: Draft | undefined): void {
  const next = new Map(drafts.value);
  if (draft && draft.text !== draft.base) next.set(name, draft);
  else next.delete(name);
  drafts.set(next);
}
