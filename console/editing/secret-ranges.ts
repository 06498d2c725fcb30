/** What is known of a sensitive value in a file. */
export interface Secret {
  readonly key: string;
  readonly value: string;
  /** Without it, every line that sets a key of the same last name counts. */
  readonly line?: number | undefined;
}

export type Range = readonly [from: number, to: number];

/** Shorter texts turn up by chance, so they are masked only where their key is. */
const SHORTEST_SOUGHT = 4;
const LEAD = /^\s*(?:- +|export +)*/;
const NAME = /^(?:"[^"]*"|'[^']*'|[\w.[\]-]+)\s*[:=]\s*(?:!sensitive\s+)?/;

/** The last name in a key that is not a list's index. */
const lastName = (key: string): string =>
  key
    .toLowerCase()
    .split(/[.[\]]/)
    .findLast((part) => !/^\d*$/.test(part)) ?? '';

function setsAny(line: string, names: ReadonlySet<string>): boolean {
  if (names.size === 0) return false;
  const words = line.toLowerCase().matchAll(/([^\s"'.:={,[\]]+)(?:\[\d+\]|\.\d+)*["']?\s*([:=])?/g);
  return [...words].some(([, name = '', separator], i) => (separator || i === 0) && names.has(name));
}

/** From each secret's key to the end of its line, and the lines that continue it. */
function byLine(text: string, secrets: readonly Secret[]): Range[] {
  const numbers = new Set(secrets.map(({ line }) => line));
  const names = new Set(secrets.filter(({ line }) => line === undefined).map(({ key }) => lastName(key)));
  const ranges: Range[] = [];
  let [offset, isContinued] = [0, false];
  /** The column of the key whose value may still be going on. */
  let column: number | undefined;
  for (const [i, whole] of text.split('\n').entries()) {
    const line = whole.trimEnd();
    const indent = line.search(/\S|$/);
    let from: number | undefined;
    if (column !== undefined && (line === '' || isContinued || indent > column)) from = indent;
    else if (numbers.has(i + 1) || line.includes('!sensitive') || setsAny(line, names)) {
      const lead = LEAD.exec(line)?.[0].length ?? 0;
      const name = NAME.exec(line.slice(lead))?.[0].length ?? 0;
      [from, column] = [lead + name, name > 0 ? lead : indent];
    } else column = undefined;
    if (from !== undefined && from < line.length) ranges.push([offset + from, offset + line.length]);
    isContinued = line.endsWith('\\');
    offset += whole.length + 1;
  }
  return ranges;
}

/** Wherever a line of a secret stands, be it in a comment or under an anchor. */
function byValue(text: string, secrets: readonly Secret[]): Range[] {
  const pieces = new Set(secrets.flatMap(({ value }) => value.split('\n').map((piece) => piece.trim())));
  const ranges: Range[] = [];
  for (const piece of pieces) {
    if (piece.length < SHORTEST_SOUGHT) continue;
    for (let at = text.indexOf(piece); at !== -1; at = text.indexOf(piece, at + piece.length))
      ranges.push([at, at + piece.length]);
  }
  return ranges;
}

/** In order, with those that touch made one. */
export function joinRanges(ranges: readonly Range[]): Range[] {
  const joined: [number, number][] = [];
  for (const [from, to] of ranges.toSorted((a, b) => a[0] - b[0])) {
    const last = joined.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], to);
    else if (from < to) joined.push([from, to]);
  }
  return joined;
}

/**
 * The parts of a file's text to mask. None holds a line break. It parses no format, so that it works on text that is
 * half typed, and it would rather mask too much.
 */
export function secretRanges(text: string, secrets: readonly Secret[]): Range[] {
  return joinRanges([...byLine(text, secrets), ...byValue(text, secrets)]);
}

/** For a text whose lines are no longer those that the server read. */
export const withoutLines = (secrets: readonly Secret[]): Secret[] => secrets.map(({ key, value }) => ({ key, value }));

export function maskText(text: string, secrets: readonly Secret[], mask: string): string {
  let [masked, done] = ['', 0];
  for (const [from, to] of secretRanges(text, secrets)) {
    masked += text.slice(done, from) + mask;
    done = to;
  }
  return masked + text.slice(done);
}
