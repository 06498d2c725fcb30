import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Catalog } from '../../catalog/catalog.js';
import type { Draft } from '../../catalog/draft.js';
import { allProblems } from '../../catalog/problems.js';
import { isSwitchKey } from '../../configs/rollout.js';
import { type OfflineOptions, readOffline } from '../../database/intake/offline.js';
import { Overexpanded } from '../../documents/resolver.js';
import type { DocumentChanges } from '../../model/change.js';
import { MollyError } from '../../model/errors.js';
import type { Problem } from '../../model/problem.js';
import type { FileState, StorageUpdate } from '../../model/state.js';
import { runInSlices } from '../../tools/slices.js';
import { assumedVariables } from '../check/assumed.js';
import { adviseOnAbsent } from '../check/check.js';
import { type Source, shownPath, sourcesOf } from '../check/sources.js';
import { warn } from '../output.js';
import { Base } from './base.js';
import { PRINTERS } from './print.js';
import { compareProblems, groupsOf } from './report.js';
import { secretsOf } from './secrets.js';

export interface PlanOptions extends Pick<OfflineOptions, 'limits' | 'identities' | 'options'> {
  readonly base: string;
  readonly format: keyof typeof PRINTERS;
}

type Updates = Map<string, StorageUpdate>;

/** The storages at the base, and what turns them into the working tree. A file that is the same is parsed once. */
async function readSides(sources: Iterable<Source>, options: PlanOptions): Promise<{ base: Updates; edits: Updates }> {
  const [base, edits]: [Updates, Updates] = [new Map(), new Map()];
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'mollydb-plan-'));
  try {
    const copies = new Base(options.base, scratch);
    for (const { name, directory } of sources) {
      const copy = copies.copyOf(directory);
      const earlier = copy === undefined ? undefined : (await readOffline(name, copy, options)).update;
      const known = (earlier?.files ?? new Map()) as ReadonlyMap<string, FileState>;
      const { update, proposal } = await readOffline(name, directory, { ...options, known });
      if (earlier?.state && update.state)
        base.set(name, { ...earlier, state: { ...update.state, faults: earlier.state.faults } });
      edits.set(name, {
        ...update,
        files: new Map([...proposal.files.keys()].map((file) => [file, update.files.get(file) ?? null])),
      });
    }
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
  return { base, edits };
}

const problemsIn = (catalog: Catalog): Problem[] => catalog.shelves().flatMap((shelf) => allProblems(catalog, shelf));

/** No config that the server keeps has a roll-out below 100%, and yet instances get it. */
function isRollout(draft: Draft, { storage, document }: DocumentChanges): boolean {
  const { before, after } = draft.overlays.get(storage)?.documents.get(document) ?? {};
  return [before, after].some((side) => side?.leaves.all.some(isSwitchKey));
}

/** Stages the working tree on the base as a server would. Prints the outcome, and answers whether no error is new. */
export async function plan(args: readonly string[], options: PlanOptions): Promise<boolean> {
  const sources = sourcesOf(args);
  for (const { name, directory, files } of [...sources.values()]) {
    if (!files) continue;
    sources.delete(name);
    warn(
      `A storage is a directory, so this is passed over: ${[...files].map((file) => path.join(directory, file)).join(', ')}`,
    );
  }
  if (sources.size === 0) throw new MollyError('BAD_INPUT', 'Give the directory of each storage.');
  const { base, edits } = await readSides(sources.values(), options);
  const catalog = new Catalog(options.limits);
  const variables = assumedVariables([...base.values(), ...edits.values()]);
  catalog.publish(await catalog.stage({ storages: base, variables }, true), 0);
  const [shelves, earlier] = [catalog.shelves(), problemsIn(catalog)];
  const draft = await catalog.stage({ storages: edits }).catch((error: unknown) => {
    if (!(error instanceof Overexpanded)) throw error;
    throw new MollyError(
      'LIMIT_EXCEEDED',
      `${shownPath(sources, error.document.storage, error.document.file)}: ${error.message}`,
    );
  });
  const changes = await runInSlices(draft.changes());
  catalog.publish(draft, 1);

  const isSecret = secretsOf(shelves, catalog, draft);
  const { problems, ...counts } = compareProblems(earlier, problemsIn(catalog));
  const report = {
    base: options.base,
    configs: groupsOf(
      changes.filter(({ profiles }) => profiles !== undefined),
      isSecret,
    ),
    rollouts: groupsOf(
      changes.filter((one) => one.profiles === undefined && isRollout(draft, one)),
      isSecret,
    ),
    problems: problems.map((problem) => ({ ...problem, file: shownPath(sources, problem.storage, problem.file) })),
    ...counts,
  };
  console.log(PRINTERS[options.format](report));
  adviseOnAbsent(catalog);
  return problems.every(({ severity }) => severity !== 'ERROR');
}
