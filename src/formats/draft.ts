import type { Limits } from '../model/limits.js';
import type { Reading } from '../model/reading.js';
import type { Format, KeyEdit } from './format.js';

export interface Edited {
  readonly text: string;
  /** A sentence to add to the refusal, should the text not read back as it ought to. */
  readonly suspicion?: string | undefined;
}

/** A text that has been read and is ready to be edited. */
export interface Draft {
  readonly reading: Reading;
  edit(edit: KeyEdit): Edited;
}

/** A format whose parser is slow enough that reading and editing should share one parse. */
export interface DraftingFormat extends Format {
  open(text: string, limits: Limits): Draft;
}

export function openDraft(format: Format | DraftingFormat, text: string, limits: Limits): Draft {
  if ('open' in format) return format.open(text, limits);
  return { reading: format.read(text, limits), edit: (edit) => ({ text: format.edit(text, edit, limits) }) };
}
