interface Visit<T> {
  readonly node: T;
  readonly index: number;
  readonly successors: readonly T[];
  next: number;
  low: number;
}

/**
 * Tarjan's strongly connected components of the graph that `start` reaches, each after all that it leads to.
 * It keeps its own stack, so a chain may be of any length. `successors` must leave out nodes already yielded
 * by an earlier search.
 */
export function* components<T>(start: T, successors: (node: T) => readonly T[]): Generator<T[]> {
  const indexes = new Map<T, number>();
  const open: T[] = [];
  const path: Visit<T>[] = [];
  const enter = (node: T): void => {
    const index = indexes.size;
    indexes.set(node, index);
    open.push(node);
    path.push({ node, index, successors: successors(node), next: 0, low: index });
  };

  enter(start);
  for (let visit = path.at(-1); visit; visit = path.at(-1)) {
    const successor = visit.successors[visit.next++];
    if (successor !== undefined) {
      const index = indexes.get(successor);
      if (index === undefined) enter(successor);
      else visit.low = Math.min(visit.low, index);
      continue;
    }
    path.pop();
    const parent = path.at(-1);
    if (parent) parent.low = Math.min(parent.low, visit.low);
    if (visit.low === visit.index) {
      const component = open.splice(open.lastIndexOf(visit.node));
      for (const node of component) indexes.set(node, Number.POSITIVE_INFINITY);
      yield component;
    }
  }
}
