import { splitPath } from '../../../src/model/path.js';
import { type Change, Compare, History } from '../../api/generated.js';
import { request } from '../../api/request.js';

const PAGE = 200;

/** Joins the changes of every revision after `from`, up to `to`. */
async function sumOfChanges(
  path: string | undefined,
  from: number,
  to: number,
  signal: AbortSignal,
): Promise<Change[]> {
  const net = new Map<string, Change>();
  for (let before = to + 1; before > from + 1; ) {
    const first = Math.min(PAGE, before - from - 1);
    const { history } = await request(History, { path, first, before }, { signal });
    for (const change of history.filter(({ number }) => number > from).flatMap(({ changes }) => changes)) {
      const later = net.get(change.path) ?? change;
      net.set(change.path, { ...later, previous: change.previous, sensitive: later.sensitive || change.sensitive });
    }
    before = history.length < first ? 0 : (history.at(-1)?.number ?? 0);
  }
  // Two hidden values read the same, though they may differ.
  const differs = ({ previous, value, sensitive }: Change): boolean =>
    previous !== value || (sensitive && value === '***');
  return [...net.values()].filter(differs).sort((a, b) => a.path.localeCompare(b.path));
}

/** What changed between two revisions. The server compares one document or config; a wider scope is summed here. */
export async function differenceOf(
  path: string | undefined,
  from: number,
  to: number,
  signal: AbortSignal,
): Promise<readonly Change[]> {
  const parts = splitPath(path ?? '');
  if (!path || parts?.document === undefined || parts.key !== undefined || path.includes('*'))
    return sumOfChanges(path, from, to, signal);
  return (await request(Compare, { path, from, to }, { signal })).compare;
}
