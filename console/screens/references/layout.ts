import type { Graph } from './graph.js';

export interface Spot {
  readonly column: number;
  /** May be a half, as short columns are centred. */
  readonly row: number;
}

/** Columns in which each key stands right of all that it reads, and near them. A cycle is cut where it is met. */
export function layOut({ nodes, edges }: Pick<Graph, 'nodes' | 'edges'>): Map<string, Spot> {
  const sources = Map.groupBy(edges, ([, to]) => to);
  const sourcesOf = (path: string): string[] => sources.get(path)?.map(([from]) => from) ?? [];
  const depths = new Map<string, number>();
  function depthOf(path: string): number {
    const known = depths.get(path);
    if (known !== undefined) return known;
    depths.set(path, -1);
    const depth = Math.max(-1, ...sourcesOf(path).map(depthOf)) + 1;
    depths.set(path, depth);
    return depth;
  }

  const columns = Map.groupBy(nodes.keys(), depthOf);
  const height = Math.max(...[...columns.values()].map(({ length }) => length));
  const spots = new Map<string, Spot>();
  function pull(path: string): number {
    const rows = sourcesOf(path).flatMap((source) => spots.get(source)?.row ?? []);
    return rows.reduce((sum, row) => sum + row, 0) / (rows.length || 1);
  }
  for (const [column, paths] of [...columns].sort(([a], [b]) => a - b)) {
    const top = height > 8 ? 0 : (height - paths.length) / 2;
    for (const [i, path] of paths.sort((a, b) => pull(a) - pull(b)).entries())
      spots.set(path, { column, row: top + i });
  }
  return spots;
}
