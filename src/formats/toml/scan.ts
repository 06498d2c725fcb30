import type { Limits } from '../../model/limits.js';
import { overLimit, tooDeep, tooMany } from '../collector.js';
import { FileError } from '../format.js';
import type { Lines } from '../lines.js';

/** The parser passes each character of a token as an argument, so a much longer token overflows the stack. */
export const LONGEST_TOKEN = 10_000;

/** A string value that is too long for the parser. Its range takes in its quotes. */
export interface LongString {
  readonly start: number;
  readonly end: number;
  readonly quote: string;
}

export interface Scan {
  /** The text with spaces for its comments and empty strings for its long ones, so that every offset stays. */
  readonly lightened: string;
  readonly longAt: ReadonlyMap<number, LongString>;
}

/** Where a string ends, or undefined if it is never closed. */
function endOfString(text: string, start: number, quote: string): number | undefined {
  for (let i = start + quote.length; i < text.length; i++) {
    if (text[i] === '\n' && quote.length === 1) return undefined;
    if (text[i] === '\\' && quote[0] === '"') i++;
    else if (text.startsWith(quote, i)) {
      // Up to two quotes may stand just inside the closing three.
      let end = i + quote.length;
      while (quote.length === 3 && end < i + 5 && text[end] === quote[0]) end++;
      return end;
    }
  }
  return undefined;
}

/**
 * Refuses a file that is surely over a limit before the parser spends stack and memory on it, and finds its long
 * strings. Other faults are left to the parser, and exact counts to the collector.
 */
export function scanToml(text: string, lines: Lines, limits: Limits): Scan {
  const tokens = /#[^\n]*|"""|'''|["'[\]{}=,.\n]|[^\s#"'[\]{}=,.]+/g;
  const longAt = new Map<number, LongString>();
  const units = Buffer.from(text, 'utf16le');
  const overwrite = (start: number, by: string): number => units.write(by, start * 2, 'utf16le');
  let [depth, dots, values, tables] = [0, 0, 0, 0];
  let isInValue = false;
  let previous = '';
  for (let match = tokens.exec(text); match; match = tokens.exec(text)) {
    const { 0: token, index: start } = match;
    // The parser would keep a node for each comment. One with a control character is left for it to refuse.
    if (token[0] === '#' && !/(?!\t)\p{Cc}/u.test(token)) overwrite(start, ' '.repeat(token.length));
    if (token[0] === '#' || (token === '\n' && depth > 0)) continue;
    if (previous === ',' && token !== ']' && token !== '}') values++;
    previous = token;
    let isTooLong = token.length > LONGEST_TOKEN;
    if (token[0] === '"' || token[0] === "'") {
      const end = endOfString(text, start, token);
      if (end === undefined) throw new FileError('SYNTAX', 'This quote is never closed.', lines.position(start));
      tokens.lastIndex = end;
      if (end - start > LONGEST_TOKEN) {
        isTooLong = !isInValue || /^[ \t]*[=.]/.test(text.slice(end, end + LONGEST_TOKEN));
        longAt.set(start, { start, end, quote: token });
        overwrite(start, '""'.padEnd(end - start));
      }
    } else if (token === '[' || token === '{') {
      if (depth++ === 0 && !isInValue) tables++;
    } else if (token === ']' || token === '}') {
      depth--;
    } else if (token === '.') {
      dots++;
    } else if (token === '=' || token === ',' || token === '\n') {
      dots = 0;
      if (token === '=' && depth === 0) values++;
      if (depth === 0) isInValue = token === '=';
    }
    if (isTooLong) {
      const message = `A key or a number is longer than ${LONGEST_TOKEN} characters.`;
      throw new FileError('LIMIT_EXCEEDED', message, lines.position(start));
    }
    if (Math.max(depth, dots) > limits.nesting) throw tooDeep(limits, lines.line(start));
    if (values > limits.properties) throw tooMany(limits, lines.line(start));
    if (tables > limits.properties)
      throw overLimit('The document has more tables than', limits, 'properties', lines.line(start));
  }
  return { lightened: units.toString('utf16le'), longAt };
}
