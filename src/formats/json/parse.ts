import { printParseErrorCode, visit } from 'jsonc-parser';
import type { Limits } from '../../model/limits.js';
import type { Finding } from '../../model/problem.js';
import { fromJson, type Json, numberValue } from '../../model/value.js';
import { tooDeep, tooMany, warnOfRepeat } from '../collector.js';
import { FileError } from '../format.js';
import type { Lines } from '../lines.js';
import { bracketed, type Entry, keyOf, type Node } from '../nested/node.js';

interface Open {
  readonly entry: Entry;
  readonly byName: Map<string, Entry>;
}

/** The parser names an error in camel case: `CommaExpected`. */
function explain(code: string): string {
  if (code === 'InvalidSymbol') return 'Unexpected text here. Keys and strings need double quotes.';
  return `${code.replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)}.`;
}

/** The file's one value, or undefined if it has none. Comments and trailing commas are allowed. */
export function parseJson(text: string, lines: Lines, limits: Limits, warnings: Finding[]): Entry | undefined {
  const open: Open[] = [];
  let root: Entry | undefined;
  let property: { readonly name: string; readonly start: number } | undefined;
  let count = 0;

  function add(node: Node): Entry {
    if (open.length > limits.nesting) throw tooDeep(limits, lines.line(node.start));
    const parent = open.at(-1);
    const siblings = parent?.entry.node.entries;
    // A branch is counted as a leaf until its first entry takes that place.
    if (siblings?.length !== 0 && ++count > limits.properties) throw tooMany(limits, lines.line(node.start));
    const segments = parent ? [...parent.entry.segments, property?.name ?? siblings?.length ?? 0] : [];
    const entry: Entry = { segments, start: property?.start ?? node.start, node };
    const earlier = property && parent?.byName.get(property.name);
    if (earlier) {
      earlier.isShadowed = true;
      warnOfRepeat(warnings, keyOf(entry), lines.line(earlier.start), lines.line(entry.start));
    }
    if (property) parent?.byName.set(property.name, entry);
    siblings?.push(entry);
    root ??= entry;
    property = undefined;
    return entry;
  }

  const begin =
    (isList: boolean) =>
    (start: number): void =>
      void open.push({ entry: add(bracketed(start, isList)), byName: new Map() });
  const end = (offset: number): void => {
    const node = open.pop()?.entry.node;
    if (node) node.end = offset + 1;
  };
  visit(
    text,
    {
      onObjectBegin: begin(false),
      onArrayBegin: begin(true),
      onObjectEnd: end,
      onArrayEnd: end,
      onObjectProperty(name, start) {
        property = { name, start };
      },
      onLiteralValue(json: Json, start, length) {
        const written = text.slice(start, start + length);
        const value =
          typeof json === 'number' ? numberValue(written, /[.eE]/.test(written) ? 'FLOAT' : 'INT') : fromJson(json);
        add({ start, end: start + length, value, entries: [] });
      },
      onError(code, offset) {
        throw new FileError('SYNTAX', explain(printParseErrorCode(code)), lines.position(offset));
      },
    },
    { allowTrailingComma: true, allowEmptyContent: true },
  );
  return root;
}
