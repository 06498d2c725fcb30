import type { Value } from '../../model/value.js';
import { yamlLibrary } from './library.js';
import type { ScalarStyle } from './syntax.js';

let typed: readonly RegExp[] | undefined;

/** Whether some reader takes this plain text for something else: Spring, Ruby and Python still follow YAML 1.1. */
function isTyped(text: string): boolean {
  typed ??= ['core', 'yaml-1.1']
    .flatMap((schema) => new (yamlLibrary().Schema)({ schema }).tags)
    .flatMap((tag) => (tag.test ? [tag.test] : []))
    .concat(/^(?:=|[-+]?\d[\d_]*(?:,[\d_]+)+(?:\.\d*)?|\d{4}-\d\d?-\d\d?[Tt ]\s*\d\d?:\d\d:\d\d.*)$/);
  return typed.some((pattern) => pattern.test(text));
}

/** What only an escape can hold, tabs and line feeds aside. YAML 1.1 ends a line at U+2028 and U+2029 too. */
const UNPRINTABLE = /(?![\t\n])[\p{Cc}\u2028\u2029\ufeff\ufffe\uffff]/u;
const BREAKS_PLAIN = /^(?:[\s?:,[\]{}#&*!|>'"%@`]|-(?:\s|$)|(?:---|\.\.\.)(?:\s|$))|:\s|\s#|[\s:]$|[\t\n]/;
const BREAKS_FLOW = /[,[\]{}:?]/;

function isPlain(text: string, flow: boolean): boolean {
  if (UNPRINTABLE.test(text) || BREAKS_PLAIN.test(text) || (flow && BREAKS_FLOW.test(text))) return false;
  return text !== '' && !isTyped(text);
}

function doubleQuoted(text: string): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(text).replace(new RegExp(UNPRINTABLE, 'gu'), escaped);
}

/** A scalar on one line, in `style` if it can be written so. */
export function printScalar({ type, text }: Value, flow: boolean, style?: ScalarStyle): string {
  if (type !== 'STRING') return type === 'NULL' ? 'null' : text;
  if (style === 'QUOTE_SINGLE' && !UNPRINTABLE.test(text) && !text.includes('\n')) {
    return `'${text.replaceAll("'", "''")}'`;
  }
  return style !== 'QUOTE_DOUBLE' && isPlain(text, flow) ? text : doubleQuoted(text);
}

/** YAML 1.1 lists `y` and `n` as booleans, but as keys they are coordinates and counts. */
export function printKey(name: string, flow: boolean): string {
  return /^[yn]$/i.test(name) || isPlain(name, flow) ? name : doubleQuoted(name);
}

export interface BlockScalar {
  readonly header: string;
  /** Not yet indented. */
  readonly lines: readonly string[];
}

/**
 * Text as a block scalar in the place of one with this header, if it can be written so.
 * Only a `+` header owns the empty lines after it, so no other may come to end in several line breaks.
 */
export function printBlockScalar(text: string, header: string): BlockScalar | undefined {
  let length = text.length;
  while (text[length - 1] === '\n') length--;
  const body = text.slice(0, length);
  const breaks = text.length - length;
  const indentation = /\d/.exec(header)?.[0] ?? '';
  const keeps = header.includes('+');
  if (UNPRINTABLE.test(text) || /^[ \t]+$/m.test(body) || (breaks > 1 && !keeps)) return undefined;
  if (!(indentation ? /^[^\n]/ : /^\S/).test(body)) return undefined;

  const folds = header.startsWith('>') && !/^[ \t]/m.test(body);
  const chomping = breaks === 0 ? '-' : keeps ? '+' : '';
  const wanted = `${folds ? '>' : '|'}${indentation}${chomping}`;
  const isSame = wanted.length === header.length && [...wanted].every((character) => header.includes(character));
  const content = (folds ? body.replace(/\n+/g, '$&\n') : body) + '\n'.repeat(Math.max(0, breaks - 1));
  return { header: isSame ? header : wanted, lines: content.split('\n') };
}
