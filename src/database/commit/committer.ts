import { fileProblems, newProblems, storageProblems } from '../../catalog/problems.js';
import { writeCommit } from '../../journal/commit.js';
import type { Lease } from '../../journal/engine.js';
import type { Revision } from '../../model/change.js';
import { describeProblem, type Problem } from '../../model/problem.js';
import type { Variables } from '../../model/state.js';
import type { Authorship } from '../../storages/storage.js';
import type { Log } from '../../tools/log.js';
import { printable } from '../../tools/printable.js';
import { runInSlices, type Work } from '../../tools/slices.js';
import type { Database } from '../database.js';
import { type Plan, type Proposal, planProposal } from './plan.js';

const MOST_LOGGED = 20;

export interface Committed {
  readonly revision: Revision;
  readonly rejected: Plan['rejected'];
  /** What it broke in documents and configs. */
  readonly problems: readonly Problem[];
}

/** The one way in: plan, commit one revision to the journal, then publish it. */
export class Committer {
  readonly database: Database;
  readonly lease: Lease;
  readonly #log: Log;
  readonly #onRevision: () => void;

  constructor(database: Database, lease: Lease, log: Log, onRevision: () => void) {
    this.database = database;
    this.lease = lease;
    this.#log = log;
    this.#onRevision = onRevision;
  }

  /** An earlier plan of the proposal is used if nothing has changed since. */
  commit(proposal: Proposal, earlier?: Plan): Promise<Committed> {
    const { catalog, turns } = this.database;
    return turns.run(async () => {
      const plan = earlier?.generation === catalog.generation ? earlier : await planProposal(catalog, proposal);
      const committed = await this.#carryOut(plan, proposal, proposal.fulfils ? proposal.storage : undefined);
      if (plan.isRevision) this.#onRevision();
      return { ...committed, rejected: plan.rejected };
    });
  }

  /** Serves what a storage's files say, where only their past holds it back. Answers the revision. */
  async accept(storage: string): Promise<number> {
    const { revision } = await this.commit({ storage, files: new Map(), accepts: true, message: 'Accept the files' });
    return revision.number;
  }

  /** What a proposal would do and break, worked out against one state of the catalog, in which `judge` runs too. */
  rehearse<T>(proposal: Proposal, judge: (plan: Plan) => Promise<T>): Promise<T> {
    return this.database.turns.run(async () => judge(await planProposal(this.database.catalog, proposal)));
  }

  /** The variables are stored like a file, so that a change between runs, or between nodes, is a revision. */
  commitVariables(variables: Variables): Promise<void> {
    const { catalog, turns } = this.database;
    return turns.run(async () => {
      if (JSON.stringify(variables) === JSON.stringify(catalog.variables)) return;
      const draft = await catalog.stage({ storages: new Map(), variables }, true);
      const update = { storages: new Map(), variables, memories: draft.memory.stored() };
      const changes = await runInSlices(draft.changes());
      const plan = { update, draft, changes, versions: [], isRevision: changes.length > 0, isEmpty: false };
      await this.#carryOut(plan, { message: 'The environment changed.' }, undefined);
    });
  }

  async #carryOut(
    plan: Omit<Plan, 'generation' | 'proposed' | 'rejected'>,
    { author, message }: Authorship,
    fulfils: string | undefined,
  ): Promise<Omit<Committed, 'rejected'>> {
    const { database } = this;
    const { update, draft, changes, versions, isRevision } = plan;
    const number = database.head.revision + Number(isRevision);
    const revision: Revision = { number, time: Date.now(), author, message, documents: changes };
    if (plan.isEmpty) return { revision, problems: [] };
    const head = { revision: number, sequence: database.head.sequence + 1 };
    const dependants = await runInSlices(draft.date(changes, number));
    const commit = { head, update, revision: isRevision ? revision : undefined, versions, dependants, fulfils };
    const problems = await runInSlices(newProblems(database.catalog, draft));
    await writeCommit(database.engine, this.lease, commit);
    const known = new Set((await runInSlices(this.#problemsOf(plan))).map(describeProblem));
    database.publish(draft, { ...database.head, ...head }, changes.length > 0 ? [revision] : []);
    const fresh = (await runInSlices(this.#problemsOf(plan))).filter((problem) => !known.has(describeProblem(problem)));
    // After the consumers that were just woken have had their turn. A hook's request takes two to leave.
    setImmediate(setImmediate, () =>
      this.#report(isRevision ? revision : undefined, versions, [...fresh, ...problems]),
    );
    return { revision, problems };
  }

  /** The problems, as they are served now, of the storages and files that a plan touches. */
  *#problemsOf({ draft }: Pick<Plan, 'draft'>): Work<Problem[]> {
    const problems: Problem[][] = [];
    for (const [storage, { files }] of draft.overlays) {
      const shelf = this.database.catalog.shelf(storage);
      if (!shelf) continue;
      problems.push(storageProblems(shelf));
      for (const file of files.keys()) {
        yield;
        problems.push(fileProblems(shelf, file, []));
      }
    }
    return problems.flat();
  }

  /** Who changed which files, and never a value. */
  #report(revision: Revision | undefined, versions: Plan['versions'], problems: readonly Problem[]): void {
    if (revision) {
      const { number, author, documents } = revision;
      const changes = documents.reduce((sum, one) => sum + (one.profiles === undefined ? one.changes.length : 0), 0);
      const files = versions.slice(0, MOST_LOGGED).map(({ file }) => printable(file));
      if (versions.length > MOST_LOGGED) files.push(`and ${versions.length - MOST_LOGGED} more`);
      const storage = (versions[0] ?? documents[0])?.storage;
      this.#log.info({ revision: number, author: author && printable(author), storage, files, changes }, 'committed');
    }
    for (const problem of problems.slice(0, MOST_LOGGED))
      this.#log.warn({ code: problem.code }, printable(describeProblem(problem)));
    if (problems.length > MOST_LOGGED)
      this.#log.warn({}, `${problems.length - MOST_LOGGED} more problems: query "problems" for them`);
  }
}
