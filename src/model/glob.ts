import { RE2JS } from 're2js';
import { MollyError, messageOf } from './errors.js';
import { quote } from './path.js';

export type Matcher = (text: string) => boolean;

const LONGEST_PATTERN = 1000;

/** A regular expression that must match the whole text, and does so in linear time. */
export function compileExpression(source: string, shown = source): Matcher {
  if (shown.length > LONGEST_PATTERN) {
    throw new MollyError('BAD_INPUT', `The pattern ${quote(shown)} is longer than ${LONGEST_PATTERN} characters.`);
  }
  try {
    const expression = RE2JS.compile(source, RE2JS.DOTALL);
    return (text) => expression.testExact(text);
  } catch (error) {
    throw new MollyError('BAD_INPUT', `${quote(shown)} is not a valid regular expression: ${messageOf(error)}`);
  }
}

/** `*` matches within a segment and `**` across segments, or none. `literal` decodes the text between them. */
export function globSource(glob: string, separator: '.' | '/', literal = (text: string): string => text): string {
  const between = RE2JS.quote(separator);
  const segments = glob.split(separator);
  return segments
    .map((segment, i) => {
      const last = i === segments.length - 1;
      if (segment === '**' && !last) return `(?:.*${between})?`;
      const source = segment.replace(/\*\*+|\*|[^*]+/g, (piece) => {
        if (piece[0] !== '*') return RE2JS.quote(literal(piece));
        return piece === '*' ? `[^${between}]*` : '.*';
      });
      return last ? source : source + between;
    })
    .join('');
}

export function compileGlob(glob: string, separator: '.' | '/'): Matcher {
  return glob.includes('*') ? compileExpression(globSource(glob, separator), glob) : (text) => text === glob;
}

/** Matches what any glob names and all under it. As in .gitignore, a glob of one segment matches at any depth. */
export function compileBranchGlobs(globs: readonly string[], separator: '.' | '/'): Matcher {
  const matchers = globs.map((glob) => {
    const trimmed = separator === '/' ? glob.replace(/\/$/, '') : glob;
    const rooted = trimmed.includes(separator) ? trimmed.replace(/^\.?\//, '') : `**${separator}${trimmed}`;
    return compileExpression(`${globSource(rooted, separator)}(?:${RE2JS.quote(separator)}.*)?`, glob);
  });
  return (text) => matchers.some((matches) => matches(text));
}
