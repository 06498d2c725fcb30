// Reads YAML with the `yaml` package, which explains a fault best and keeps every token for an edit.
import type { ParsedNode as Composed, CST, Document, ErrorCode, YAMLError } from 'yaml';
import type { Limits } from '../../model/limits.js';
import { tooDeep, tooMany } from '../collector.js';
import { FileError } from '../format.js';
import type { Lines } from '../lines.js';
import { yamlLibrary } from './library.js';
import type { ParsedNode, Rooted } from './syntax.js';

/** The parser's own message for these kinds of error quotes the source, which may be a secret, or another error. */
const UNQUOTED: Partial<Record<ErrorCode, string>> = {
  BAD_DIRECTIVE: 'This % directive is not valid',
  BAD_DQ_ESCAPE: 'This escape is not valid in double quotes. Double the backslash, or use single quotes',
  BAD_SCALAR_START: "A plain value can't start with this character. Put it in quotes",
  RESOURCE_EXHAUSTION: 'The file is nested too deeply to be read',
  TAG_RESOLVE_FAILED: 'This tag is not valid. If the value starts with !, put it in quotes',
  UNEXPECTED_TOKEN: 'Unexpected text here. Check the indentation, quotes and brackets',
};

export interface ParsedPart extends Rooted {
  /** Where the part starts, and the `---`, anchor and tag that stand before its root. */
  readonly offset: number;
  readonly head: readonly CST.SourceToken[];
}

type Opening = Omit<ParsedPart, 'root'>;

/**
 * The `---` parts of a file, with every scalar still a string. Repeated keys are found while flattening,
 * as the parser's own check is quadratic.
 */
export function parseParts(text: string, lines: Lines, limits: Limits, keepSourceTokens: boolean): ParsedPart[] {
  const composer = new (yamlLibrary().Composer)({
    schema: 'failsafe',
    resolveKnownTags: false,
    merge: false,
    uniqueKeys: false,
    keepSourceTokens,
  });
  const openings: Opening[] = [];
  const parts: Document.Parsed[] = [];
  for (const token of tokens(text, lines, limits)) {
    if (token.type === 'document') openings.push({ offset: token.offset, head: token.start });
    parts.push(...composer.next(token));
  }
  parts.push(...composer.end());
  const error = parts.flatMap((part) => part.errors)[0] ?? composer.streamInfo().errors[0];
  if (error) throw syntaxError(error, lines);
  return openings.map((opening, i) => {
    const root = parts[i]?.contents;
    return { ...opening, root: root ? nodeOf(root) : null };
  });
}

function nodeOf(node: Composed): ParsedNode {
  const { isAlias, isMap, isSeq } = yamlLibrary();
  const { range, tag, anchor, srcToken } = node;
  const [start, end, after] = range;
  if (isAlias(node)) return { kind: 'alias', start, end, after, tag, anchor: undefined, srcToken, source: node.source };
  if (isSeq(node))
    return { kind: 'seq', start, end, after, tag, anchor, srcToken, flow: !!node.flow, items: node.items.map(nodeOf) };
  if (!isMap(node))
    return {
      kind: 'scalar',
      start,
      end,
      after,
      tag,
      anchor,
      srcToken,
      source: node.source,
      style: node.type ?? 'PLAIN',
    };
  const items = node.items.map((pair) => ({
    key: nodeOf(pair.key),
    value: pair.value && nodeOf(pair.value),
    srcToken: pair.srcToken,
  }));
  return { kind: 'map', start, end, after, tag, anchor, srcToken, flow: !!node.flow, items };
}

/** Stops at the nesting limit, before a deep file has cost any time or stack. */
function* tokens(text: string, lines: Lines, limits: Limits): Generator<CST.Token> {
  const { Lexer, Parser } = yamlLibrary();
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    // The stack also holds the document and the scalar being read.
    if (parser.stack.length > limits.nesting + 3) throw tooDeep(limits, lines.line(parser.offset));
  }
  yield* parser.end();
}

/** Each value follows a mark of its own, so most files need no closer count. */
function mayHaveMore(text: string, values: number): boolean {
  if (text.length <= values * 2) return false;
  const marks = /[,[{]|[:?-]\s/g;
  let count = 0;
  while (count <= values && marks.test(text)) count++;
  return count > values;
}

/** Counts values with the lexer alone, since a parser's tree of millions of them would fill the heap first. */
export function checkCount(text: string, lines: Lines, limits: Limits): void {
  if (!mayHaveMore(text, limits.properties)) return;
  const { CST, Lexer } = yamlLibrary();
  let [values, depth, offset, previous] = [0, 0, 0, ''];
  for (const lexeme of new Lexer().lex(text)) {
    const kind = previous === CST.SCALAR ? 'scalar' : lexeme;
    const isValue = kind === 'scalar' || /^["'*]/.test(kind) || /^(?:\[\]|\{\})$/.test(previous + kind);
    // What stands before a colon was a key, and no value.
    values += isValue ? 1 : -Number(kind === ':');
    depth += Number(kind === '[' || kind === '{') - Number(kind === ']' || kind === '}');
    if (values > limits.properties + 1) throw tooMany(limits, lines.line(offset));
    // The parser gives the refusal for this, with its place.
    if (depth > limits.nesting) return;
    if (lexeme !== CST.SCALAR) offset += lexeme.length;
    previous = kind;
  }
}

function syntaxError(error: YAMLError, lines: Lines): FileError {
  const message = UNQUOTED[error.code] ?? error.message.replace(/\.$/, '');
  return new FileError('SYNTAX', `${message}.`, lines.position(error.pos[0]));
}
