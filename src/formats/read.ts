import { formatOf, isSchemaFile } from '../model/file-name.js';
import type { Limits } from '../model/limits.js';
import { quote } from '../model/path.js';
import type { Finding } from '../model/problem.js';
import type { Reading } from '../model/reading.js';
import { nest, treeToJson } from '../model/tree.js';
import { overLimit, warn } from './collector.js';
import { checkMerged } from './conflicts.js';
import { type Decoded, decodeText, unifyLineEnds } from './encoding.js';
import { FileError, type FileOptions, type Format } from './format.js';
import { FORMATS } from './formats.js';
import { Lines } from './lines.js';

const GUESS =
  'The file is not valid UTF-8, so it was read as Windows-1252. Save it as UTF-8, or set the option `encoding`.';

export type ReadResult = { readonly reading: Reading } | { readonly error: Finding };

/** Reads a document or a schema file. The file's name gives its format. */
export function readFile(file: string, bytes: Buffer, limits: Limits, options: FileOptions = {}): ReadResult {
  try {
    const reading = openFile(file, bytes, limits, options, (format, text) => ({ reading: format.read(text, limits) }))
      .opened.reading;
    if (!isSchemaFile(file)) return { reading };
    const entries = reading.parts.flatMap(({ leaves }) => leaves.map((leaf) => ({ place: leaf, value: leaf })));
    return { reading: { parts: [], warnings: reading.warnings, schema: treeToJson(nest(entries)) } };
  } catch (error) {
    if (error instanceof FileError) return { error: error.finding };
    throw error;
  }
}

/** Checks and decodes a file, and has `open` parse its text. Throws `FileError`. */
export function openFile<T extends { readonly reading: Reading }>(
  file: string,
  bytes: Buffer,
  limits: Limits,
  { encoding }: FileOptions,
  open: (format: Format, text: string) => T,
): { decoded: Decoded; opened: T } {
  if (bytes.length > limits.fileBytes) throw overLimit('The file has more bytes than', limits, 'fileBytes');
  const decoded = decodeText(bytes, encoding);
  const text = unifyLineEnds(decoded.text);
  if (text.includes('\0')) {
    const position = new Lines(text).position(text.indexOf('\0'));
    throw new FileError('ENCODING', 'The file holds a zero byte, so it is damaged or is not text.', position);
  }
  const name = formatOf(file) ?? 'YAML';
  checkMerged(text, name);
  const opened = withHint(() => open(FORMATS[name], text), text, decoded);
  const { reading } = opened;
  const warnings = [...(decoded.guessed ? [guessIn(text)] : []), ...reading.warnings];
  if (text.includes('\xa0')) warnOfHardSpaces(warnings, reading);
  return { decoded, opened: { ...opened, reading: { ...reading, warnings } } };
}

function guessIn(text: string): Finding {
  const position = new Lines(text).position(Math.max(0, text.search(/\P{ASCII}/u)));
  return { severity: 'WARNING', code: 'ENCODING', message: GUESS, ...position };
}

/** Text from a web page may be indented or spaced with these, which its format takes for part of a key. */
function warnOfHardSpaces(warnings: Finding[], { parts }: Reading): void {
  const leaf = parts.flatMap(({ leaves }) => leaves).find(({ key }) => /(?:^|\.)\xa0|\xa0(?:$|\.)/.test(key));
  if (!leaf) return;
  const message = `The key ${quote(leaf.key)} starts or ends with a no-break space. Type an ordinary one.`;
  warn(warnings, 'SYNTAX', message, { line: leaf.line, column: 1 });
}

function withHint<T>(parse: () => T, text: string, { guessed }: Decoded): T {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof FileError) || error.finding.code !== 'SYNTAX') throw error;
    const { line = 1, column = 1 } = error.finding;
    const written = text.split('\n', line).at(-1) ?? '';
    const sentences = [
      error.message,
      written.includes('\xa0') && 'This line has a no-break space, which is not read as a space.',
      written.startsWith('```') && 'Remove the Markdown fence.',
      // In another code page, half of a character may be a backslash.
      guessed && GUESS,
    ];
    throw new FileError('SYNTAX', sentences.filter(Boolean).join(' '), { line, column });
  }
}
