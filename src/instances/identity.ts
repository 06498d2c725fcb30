import type { Labels } from '../configs/when.js';
import { MollyError } from '../model/errors.js';
import { quote } from '../model/path.js';

const LONGEST_TEXT = 255;
const MOST_LABELS = 32;

/** Who a running consumer says that it is. */
export interface Identity {
  readonly id: string;
  readonly labels: Labels;
}

/** Throws unless it is a short line of text. */
export function checkText(what: string, text: string): string {
  if (text.length > LONGEST_TEXT)
    throw new MollyError('LIMIT_EXCEEDED', `${what} is longer than ${LONGEST_TEXT} characters.`);
  if (/\p{Cc}/u.test(text)) throw new MollyError('BAD_INPUT', `${what} holds a control character.`);
  return text;
}

/** Checks what a caller gave. A label's number or boolean counts as its text. */
export function instanceOf(id: string, labels: unknown): Identity {
  if (id === '') throw new MollyError('BAD_INPUT', "An instance's id can't be empty.");
  if (typeof (labels ?? {}) !== 'object' || Array.isArray(labels))
    throw new MollyError('BAD_INPUT', '"labels" must be an object of names and texts.');
  const entries = Object.entries(labels ?? {});
  if (entries.length > MOST_LABELS)
    throw new MollyError('LIMIT_EXCEEDED', `An instance has at most ${MOST_LABELS} labels.`);
  const checked = entries.map(([name, value]: [string, unknown]) => {
    if (typeof value === 'object') throw new MollyError('BAD_INPUT', `The label ${quote(name)} must be text.`);
    return [checkText("A label's name", name), checkText(`The label ${quote(name)}`, String(value))];
  });
  return { id: checkText("An instance's id", id), labels: Object.fromEntries(checked) };
}
