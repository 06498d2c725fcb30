import type { Severity } from '../model/problem.js';
import { printable, printableLines } from '../tools/printable.js';
import { paint } from './colour.js';

export type Cell = string | number | boolean | null | undefined;

const WIDEST_COLUMN = 60;

export function table(head: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const cells = [head, ...rows].map((row) => row.map((cell) => printable(String(cell ?? ''))));
  const widths = head.map((_, i) =>
    Math.min(
      WIDEST_COLUMN,
      cells.reduce((widest, row) => Math.max(widest, row[i]?.length ?? 0), 0),
    ),
  );
  const [first = '', ...rest] = cells.map((row) =>
    row
      .map((cell, i) => cell.padEnd(widths[i] ?? 0))
      .join('  ')
      .trimEnd(),
  );
  return [paint('bold', first), ...rest].join('\n');
}

/** The data as one line of JSON for scripts, or else as text for people. */
export function show(isJson: boolean | undefined, data: unknown, text: () => string): void {
  // The escapes that `printable` adds are JSON's own.
  console.log(isJson ? printable(JSON.stringify(data)) : text());
}

/** A file or a pipe gets the text as it is. */
export const verbatim = (text: string): string => (process.stdout.isTTY ? printableLines(text) : text);

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** `a, b and 3 more`. */
export const someOf = (names: readonly string[], most: number): string =>
  names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');

export function warn(text: string): void {
  console.error(`${paint('yellow', 'mollydb: warning:', process.stderr)} ${printable(text)}`);
}

export function problemLine(severity: Severity, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  return paint(severity === 'ERROR' ? 'red' : 'yellow', printable(text), stream);
}

/** Null stands for no value. */
export interface ValueChange {
  readonly previous: string | null;
  readonly value: string | null;
}

/** One change as a line of a diff: `+`, `-` or `~`. */
export function changeText(key: string, { previous, value }: ValueChange): string {
  const sides = [previous, value].flatMap((text) => {
    if (text === null) return [];
    return text.trim() === text && text !== '' ? text : JSON.stringify(text);
  });
  return printable(`${previous === null ? '+' : value === null ? '-' : '~'} ${key}: ${sides.join(' → ')}`);
}

export function changeLine(key: string, change: ValueChange): string {
  return paint(change.previous === null ? 'green' : change.value === null ? 'red' : 'yellow', changeText(key, change));
}
