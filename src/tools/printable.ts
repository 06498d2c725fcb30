/** Control characters, line separators, and the marks that reorder text. */
const UNSEEN = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** One line that can't move a cursor, or pass for another row, log line or commit trailer. */
export function printable(text: string): string {
  return text.replace(UNSEEN, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The same for text that is meant to have lines and tabs. */
export function printableLines(text: string): string {
  return text.replace(/\r?\n|\t|[^\r\n\t]+|\r/g, (piece) => (/^(?:\r?\n|\t)$/.test(piece) ? piece : printable(piece)));
}
