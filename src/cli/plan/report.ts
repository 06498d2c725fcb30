import {
  type Change,
  type ChangeKind,
  compareText,
  type DocumentChanges,
  kindOf,
  type Served,
} from '../../model/change.js';
import { documentPath } from '../../model/path.js';
import type { Problem } from '../../model/problem.js';
import { HIDDEN, type ValueType } from '../../model/value.js';
import { withStandIns } from '../check/assumed.js';

export interface PlannedChange {
  readonly kind: ChangeKind;
  readonly key: string;
  /** As text. Null stands for no value, and a secret is `***`. */
  readonly previous: string | null;
  readonly value: string | null;
  readonly previousType: ValueType | null;
  readonly type: ValueType | null;
  readonly sensitive: boolean;
}

/** Changes, and the paths of all that get every one of them. */
export interface Group {
  readonly paths: readonly string[];
  readonly changes: readonly PlannedChange[];
}

/** This is what `--format json` prints. */
export interface Report {
  readonly base: string;
  readonly configs: readonly Group[];
  readonly rollouts: readonly Group[];
  /** Those that the base doesn't have. `file` starts with the directory as it was given. */
  readonly problems: readonly Problem[];
  /** How many of the base's problems stay, and how many go. */
  readonly remaining: number;
  readonly mended: number;
}

function planned(change: Change, sensitive: boolean): PlannedChange {
  const shown = (side: Served | undefined): { text: string; type: ValueType } | undefined =>
    side && (sensitive ? HIDDEN : { type: side.type, text: withStandIns(side.text) });
  const [was, is] = [shown(change.before), shown(change.after)];
  return {
    kind: kindOf(change),
    key: change.key,
    previous: was?.text ?? null,
    value: is?.text ?? null,
    previousType: was?.type ?? null,
    type: is?.type ?? null,
    sensitive,
  };
}

/** Each change stands once, under all that get it. Secrets are grouped as they are shown, which tells nothing of them. */
export function groupsOf(
  all: readonly DocumentChanges[],
  isSecret: (storage: string, change: Change) => boolean,
): Group[] {
  const getters = new Map<string, { change: PlannedChange; paths: string[] }>();
  for (const { storage, document, profiles, changes } of all) {
    const path = documentPath(storage, document, profiles);
    for (const found of changes) {
      const change = planned(found, isSecret(storage, found));
      const id = JSON.stringify(change);
      const entry = getters.get(id) ?? { change, paths: [] };
      getters.set(id, entry);
      entry.paths.push(path);
    }
  }
  const groups = new Map<string, { paths: string[]; changes: PlannedChange[] }>();
  for (const { change, paths } of getters.values()) {
    const id = paths.join('\n');
    const group = groups.get(id) ?? { paths, changes: [] };
    groups.set(id, group);
    group.changes.push(change);
  }
  return [...groups.values()].sort(
    (a, b) => b.paths.length - a.paths.length || compareText(a.paths[0] ?? '', b.paths[0] ?? ''),
  );
}

/** A problem that has only moved to another line is the same problem. */
const identityOf = ({ severity, code, storage, file, key, config, message }: Problem): string =>
  JSON.stringify([severity, code, storage, file, key, config, message.replace(/(line |column |\w:)\d+/g, '$1')]);

export function compareProblems(
  before: readonly Problem[],
  after: readonly Problem[],
): Pick<Report, 'problems' | 'remaining' | 'mended'> {
  const [was, is] = [new Set(before.map(identityOf)), new Set(after.map(identityOf))];
  const problems = after.filter((problem) => !was.has(identityOf(problem)));
  return {
    problems: problems.sort((a, b) => compareText(a.severity, b.severity)),
    remaining: after.length - problems.length,
    mended: before.filter((problem) => !is.has(identityOf(problem))).length,
  };
}
