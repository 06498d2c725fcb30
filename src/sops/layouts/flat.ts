import { envPairs, printShellWord } from '../../formats/flat/env.js';
import { itemsOf } from '../../formats/flat/ini-lines.js';
import { FileError } from '../../formats/format.js';
import { Lines } from '../../formats/lines.js';
import { stringValue } from '../../model/value.js';
import { type Comment, type Entry, type Layout, type Slot, SopsError, type Store } from '../layout.js';

type Metadata = Layout['metadata'][number];

const ENV_PREFIX = 'sops_';
const TOP_SECTION = 'DEFAULT';

const lineEnd = (text: string, offset: number): number => (text.indexOf('\n', offset) + 1 || text.length + 1) - 1;
const withLineBreaks = (text: string): string => text.replaceAll('\\n', '\n');

/** Both formats spell `age.0.enc` as `age__list_0__map_enc`, and its line breaks as `\n`. */
function metadataOf(slot: Slot, name: string): Metadata {
  return { ...slot, key: name.replace(/__(?:list|map)_/g, '.'), value: stringValue(withLineBreaks(slot.value.text)) };
}

function printFlat(prefix: string, equals: string): Store['printMetadata'] {
  return (age, fields) =>
    [
      ...age.flatMap((item, i) => Object.entries(item).map(([name, text]) => [`age__list_${i}__map_${name}`, text])),
      ...Object.entries(fields),
    ]
      .map(([name, text = '']) => `${prefix}${name}${equals}${text.replaceAll('\n', '\\n')}`)
      .join('\n');
}

/** To SOPS a name is all before the first `=`, and a value all the rest of the line. */
function envLayout(text: string): Layout {
  const [slots, metadata, entries, comments]: [Slot[], Metadata[], Entry[], Comment[]] = [[], [], [], []];
  let unfit: SopsError | undefined;
  let read = 0;
  const passTo = (end: number): void => {
    for (const { 0: line, index } of text.slice(read, end).matchAll(/[^\n]+/g)) {
      const start = read + index;
      if (line.startsWith('#') && (start === 0 || text[start - 1] === '\n'))
        comments.push({ start: start + 1, end: start + line.length, path: [] });
      else
        unfit ??= new SopsError(
          'SOPS takes only lines that are NAME=value, empty, or start with #. Mend this one.',
          start,
        );
    }
  };
  for (const pair of envPairs(text, new Lines(text))) {
    passTo(pair.start);
    const equals = text.indexOf('=', pair.keyEnd);
    const [name, end] = [text.slice(pair.start, equals), lineEnd(text, pair.valueEnd)];
    const written = text.slice(equals + 1, end);
    const signed = written.includes('\n') ? undefined : withLineBreaks(written);
    const hasComment = text.slice(pair.valueEnd, end).trim() !== '';
    const range = { start: equals + 1, end: hasComment ? pair.valueEnd : end };
    const slot = { ...range, path: [name], value: stringValue(pair.value), signed, needsQuotes: false };
    const isMetadata = name.startsWith(ENV_PREFIX);
    if (isMetadata) metadata.push(metadataOf({ ...slot, value: stringValue(written) }, name.slice(ENV_PREFIX.length)));
    else slots.push(slot);
    entries.push({ start: pair.start, end, isMetadata });
    read = range.end;
  }
  passTo(text.length);
  return { slots, metadata, documents: [entries], comments, unfit };
}

/** SOPS encrypts a value with its quotes. They are taken off, as they would be from the decrypted file. */
function unquoted(stored: string): string {
  if (!/^(["']).*\1$/s.test(stored)) return stored;
  try {
    const line = `k=${stored}`;
    const [pair] = envPairs(line, new Lines(line));
    return pair?.valueEnd === line.length ? pair.value : stored;
  } catch (error) {
    if (error instanceof FileError) return stored;
    throw error;
  }
}

export const env: Store = {
  layout: envLayout,
  separator: '\n',
  printMetadata: printFlat(ENV_PREFIX, '='),
  wrap: (value) => (unquoted(value) === value ? value : printShellWord('', value)),
  unwrap: unquoted,
};

/** The rest of a line as Go's INI reader has it. */
function iniValue(rest: string): string {
  const [, fenced] = /^`(.*)`/.exec(rest.trim()) ?? [];
  return fenced ?? (rest.split(/[#;]/, 1)[0] ?? '').trim().replace(/^"([^"]*)"$|^'([^']*)'$/, '$1$2');
}

function iniLayout(text: string): Layout {
  const [slots, metadata, entries, comments]: [Slot[], Metadata[], Entry[], Comment[]] = [[], [], [], []];
  const seen = new Set<string>();
  let unfit: SopsError | undefined;
  let [section, read] = [TOP_SECTION, 0];
  // A comment belongs to the key or section before it on its line, or else to the next. A run of lines is one comment.
  const passTo = (end: number, next: string): void => {
    const gap = text.slice(read, end);
    const [inline = ''] = read > 0 ? gap.split('\n', 1) : [];
    for (const [from, piece, owner] of [
      [read, inline, section],
      [read + inline.length, gap.slice(inline.length), next],
    ] as const) {
      const mark = /[#;][#; ]*/.exec(piece);
      if (mark)
        comments.push({ start: from + mark.index + mark[0].length, end: from + piece.trimEnd().length, path: [owner] });
    }
  };
  for (const item of itemsOf(text, new Lines(text))) {
    const isHeader = 'name' in item;
    const end = isHeader ? text.indexOf(']', item.start) + 1 : item.valueEnd;
    passTo(item.start, isHeader ? item.name : section);
    read = end;
    if (isHeader) section = item.name;
    const path = isHeader ? [section] : [section, String(item.segments.at(-1))];
    const isFit = isHeader || (typeof item.segments.at(-1) === 'string' && item.valueStart > item.keyEnd);
    if (seen.has(path.join('\n')) || !isFit)
      unfit ??= new SopsError('SOPS keeps no repeated key or section, list, or key without a value.', item.start);
    seen.add(path.join('\n'));
    const start = (isHeader ? undefined : entries.pop()?.start) ?? item.start;
    entries.push({ start, end: lineEnd(text, end), isMetadata: section === 'sops' });
    if (isHeader) continue;
    const written = text.slice(item.valueStart, lineEnd(text, end));
    const signed = written.includes('\n') ? undefined : iniValue(written);
    const value = stringValue(written.startsWith('`') ? (signed ?? item.value) : item.value);
    const slot = { start: item.valueStart, end, path, value, signed, needsQuotes: false };
    if (section === 'sops') metadata.push(metadataOf(slot, path[1] ?? ''));
    else slots.push(slot);
  }
  passTo(text.length, section);
  const rank = ({ path }: Slot): number => Number(path[0] !== TOP_SECTION);
  return { slots: slots.sort((a, b) => rank(a) - rank(b)), metadata, documents: [entries], comments, unfit };
}

export const ini: Store = {
  layout: iniLayout,
  separator: '\n\n',
  printMetadata: (age, fields) => `[sops]\n${printFlat('', ' = ')(age, fields)}`,
};
