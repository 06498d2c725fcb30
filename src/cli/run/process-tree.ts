import { hasVariable, listProcesses, type ProcessEntry } from './process-table.js';

/**
 * The processes that a program has started, and theirs. They stay in our process group, which keeps the terminal
 * theirs, and so are found by their parents, or as orphans by a variable that they have inherited.
 */
export class ProcessTree {
  readonly #root: number;
  readonly #mark: string;
  /** When each was started, by its id. */
  #members = new Map<number, number>();

  constructor(root: number, mark: string) {
    this.#root = root;
    this.#mark = mark;
  }

  /** The living ones, less the program. Its id means nothing once it has ended. */
  members(isRootAlive: boolean): ProcessEntry[] {
    const all = listProcesses();
    const ownStart = all.find(({ pid }) => pid === process.pid)?.started ?? 0;
    const young = all.filter(({ pid, started }) => started >= ownStart && pid !== process.pid);
    const youngIds = new Set(young.map(({ pid }) => pid));
    const isMember = ({ pid, parent, started }: ProcessEntry): boolean =>
      (isRootAlive && pid === this.#root) ||
      this.#members.get(pid) === started ||
      (!youngIds.has(parent) && hasVariable(pid, this.#mark));
    const found = new Set(young.filter(isMember));
    for (const { pid } of found) for (const entry of young) if (entry.parent === pid) found.add(entry);
    this.#members = new Map([...found].map(({ pid, started }) => [pid, started]));
    return [...found].filter(({ pid }) => !isRootAlive || pid !== this.#root);
  }
}
