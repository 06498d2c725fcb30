const MOST_NAMES = 3;
const LONGEST_NAME = 200;

/** Edits that turn one text into the other. A swap of neighbours is one. */
function distance(a: string, b: string): number {
  let twoBack: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replaced = (previous[j - 1] ?? 0) + Number(a[i - 1] !== b[j - 1]);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? (twoBack[j - 2] ?? i) + 1 : replaced;
      row.push(Math.min(replaced, swapped, (previous[j] ?? 0) + 1, (row[j - 1] ?? 0) + 1));
    }
    [twoBack, previous] = [previous, row];
  }
  return previous[b.length] ?? 0;
}

/** The few candidates that a name may be a slip for, or a shorter or longer form of, likeliest first. */
export function nearest(name: string, candidates: Iterable<string>): string[] {
  if (name.length > LONGEST_NAME) return [];
  const wanted = name.toLowerCase();
  const most = Math.min(3, Math.max(1, Math.floor(wanted.length / 3)));
  const found = new Map<string, number>();
  for (const candidate of candidates) {
    const other = candidate.toLowerCase();
    const edits = Math.abs(other.length - wanted.length) > most ? most + 1 : distance(wanted, other);
    const isForm = Math.min(other.length, wanted.length) >= 3 && (other.startsWith(wanted) || wanted.startsWith(other));
    if (candidate !== name && (edits <= most || isForm)) found.set(candidate, edits);
  }
  return [...found]
    .sort(([, a], [, b]) => a - b)
    .slice(0, MOST_NAMES)
    .map(([candidate]) => candidate);
}
