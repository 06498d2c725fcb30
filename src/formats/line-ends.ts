const LINE_END = /\r\n?|\n/g;

/**
 * Gives `edited`, whose lines end in `\n`, the line ends of the text that it was made from. A line that was there
 * keeps its own, a new line takes the usual one, and the last line has one only if it had.
 */
export function restoreLineEnds(original: string, edited: string): string {
  const text = matchLastLine(original, edited);
  if (!original.includes('\r')) return text;
  const ends: readonly string[] = original.match(LINE_END) ?? [];
  const usual = commonest(ends);
  if (ends.every((end) => end === usual)) return text.replaceAll('\n', usual);

  const lines = text.split('\n');
  const origins = traceLines(original.split(LINE_END), lines);
  let previous = '';
  return lines
    .map((line, i) => {
      if (i === lines.length - 1) return line;
      const end = ends[origins[i] ?? -1] ?? usual;
      // A lone CR and the LF of an empty line after it would read as one line end.
      previous = previous === '\r' && line === '' && end === '\n' ? '\r' : end;
      return line + previous;
    })
    .join('');
}

function matchLastLine(original: string, edited: string): string {
  if (original === '' || edited === '') return edited;
  if (original.endsWith('\n') || original.endsWith('\r')) return edited.endsWith('\n') ? edited : `${edited}\n`;
  let end = edited.length;
  while (edited[end - 1] === '\n') end--;
  return edited.slice(0, end);
}

function commonest(ends: readonly string[]): string {
  const count = (end: string): number => ends.filter((other) => other === end).length;
  return [...new Set(ends)].sort((a, b) => count(b) - count(a))[0] ?? '\n';
}

/** For each line after an edit, the index that it had before, if it had one. */
function traceLines(before: readonly string[], after: readonly string[]): (number | undefined)[] {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  while (head < shorter && before[head] === after[head]) head++;
  let tail = 0;
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++;

  const unclaimed = new Map<string | undefined, number[]>();
  for (let i = before.length - tail - 1; i >= head; i--) {
    const indexes = unclaimed.get(before[i]) ?? [];
    indexes.push(i);
    unclaimed.set(before[i], indexes);
  }
  const origins = after.map((line, i) => {
    if (i < head || (before.length === after.length && before[i] === line)) return i;
    return i >= after.length - tail ? i + before.length - after.length : unclaimed.get(line)?.pop();
  });

  // A changed line stands where the line that it replaced stood.
  const claimed = new Set(origins);
  let next = 0;
  return origins.map((origin) => {
    if (origin === undefined && claimed.has(next)) return undefined;
    next = (origin ?? next) + 1;
    return next - 1;
  });
}
