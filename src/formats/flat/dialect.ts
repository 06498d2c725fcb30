import type { Leaf, Segment } from '../../model/leaf.js';
import type { Finding } from '../../model/problem.js';
import type { Lines } from '../lines.js';
import type { Source } from '../source.js';
import { cannotHold } from '../spelling.js';

/** A key and its value, and where they stand. The value's range takes in its quotes. */
export interface Pair {
  readonly segments: readonly Segment[];
  readonly value: string;
  readonly literal?: Leaf['literal'];
  /** Rises with each separator, in a format that has parts. */
  readonly stretch?: number;
  readonly start: number;
  readonly keyEnd: number;
  readonly valueStart: number;
  readonly valueEnd: number;
}

/** The file that is being edited. */
export interface Page {
  readonly source: Source;
  /** Those of the document that is being edited. */
  readonly pairs: readonly Pair[];
  /** Whether the file has other stretches, and the last pair of the one that takes new keys, if there is such a one. */
  readonly parted: boolean;
  readonly last: Pair | undefined;
}

/** The text that takes the place of a pair's value. */
export type Printer = (pair: Pair, value: string) => string;

/** A format of one string a key: `.properties`, `.env` and INI. Its printers throw for what it can't hold. */
export interface Dialect {
  /** Throws `FileError`. */
  pairs(text: string, lines: Lines, warnings: Finding[]): Iterable<Pair>;
  /** Looks at the page's style once, for all the values of an edit. */
  printerFor(page: Page): Printer;
  /** Removes what is left of a deleted branch once its pairs are gone. */
  removeBranch?(source: Source, key: string): void;
  /** Adds new keys, each with its value. */
  add(page: Page, added: readonly Leaf[]): void;
}

/** Refuses what a format without escapes would lose. */
export function checkPrintable(format: string, key: string, value: string): void {
  if (/[\0\r\p{Cs}]/u.test(value))
    throw cannotHold(format, [key], 'it has a zero character, a carriage return or half of a surrogate pair');
}

/** What stands between key and value in the last pair that shows it, or else `usual`. */
export function separatorOf({ source, pairs }: Page, usual: string): string {
  const between = ({ keyEnd, valueStart }: Pair): string => source.text.slice(keyEnd, valueStart);
  const shows = (pair: Pair): boolean => /^[^\n]/.test(pair.value) && /^[ \t]*[=:][ \t]*$/.test(between(pair));
  const model = pairs.findLast(shows);
  // Spaces that only line values up are not copied.
  return model ? between(model).replace(/[ \t]+/g, ' ') : usual;
}
