import type { FormatName } from '../model/reading.js';
import { FileError } from './format.js';
import { Lines } from './lines.js';

/** Git's markers have seven characters, and more only when they come with a name. */
const MARKER = /(?<![^\n])(?:<{7}|>{7}|\|{7}|={7}(?! ))(?![^ \n])|(?<![^\n])<{8,} \w/g;
/** Only a YAML part that is one block scalar has text at the margin. */
const OPENS_BLOCK = /^(?:[ \t]*(?:#.*)?\n)*[ \t]*(?:[!&]\S*[ \t]+)*[|>][-+\d]{0,2}[ \t]*(?:#.*)?\n/;

/** Throws for what git leaves in a file that it could not merge: some formats would read both sides. */
export function checkMerged(text: string, format: FormatName): void {
  if (!/<{7}|>{7}|\|{7}|={7}/.test(text)) return;
  let offset = 0;
  for (const part of format === 'YAML' ? text.split(/(?<=^---)(?=\s)/m) : [text]) {
    const markers = format === 'YAML' && OPENS_BLOCK.test(part) ? [] : part.matchAll(MARKER);
    for (const { 0: marker, index } of markers) {
      // Where a string may span lines, a row of = alone may underline a heading.
      if (marker[0] === '=' && (format === 'TOML' || format === 'ENV')) continue;
      if (marker.length > 7 && !/^>{8,} /m.test(part)) break;
      const message = "This line is one of git's conflict markers. Resolve the conflict, and remove them all.";
      throw new FileError('SYNTAX', message, new Lines(text).position(offset + index));
    }
    offset += part.length;
  }
}
