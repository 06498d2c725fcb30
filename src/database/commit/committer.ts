import { fileProblems, storageProblems } from '../../catalog/problems.js';
import { commitStatements } from '../../journal/commit.js';
import type { Lease } from '../../journal/engine.js';
import type { Revision } from '../../model/change.js';
import { describeProblem, type Problem } from '../../model/problem.js';
import type { Variables } from '../../model/state.js';
import type { Authorship } from '../../storages/storage.js';
import type { Log } from '../../tools/log.js';
import { runInSlices, type Work } from '../../tools/slices.js';
import type { Database } from '../database.js';
import { type Plan, type Proposal, planProposal } from './plan.js';

const MOST_LOGGED_PROBLEMS = 20;

export interface Committed {
  readonly revision: Revision;
  readonly rejected: Plan['rejected'];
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

  plan(proposal: Proposal): Promise<Plan> {
    return this.database.turns.run(() => planProposal(this.database.catalog, proposal));
  }

  /** An earlier plan of the proposal is used if nothing has changed since. */
  commit(proposal: Proposal, earlier?: Plan): Promise<Committed> {
    const { catalog, turns } = this.database;
    return turns.run(async () => {
      const plan = earlier?.generation === catalog.generation ? earlier : await planProposal(catalog, proposal);
      const revision = await this.#carryOut(plan, proposal, proposal.fulfils ? proposal.storage : undefined);
      if (plan.isRevision) this.#onRevision();
      return { revision, rejected: plan.rejected };
    });
  }

  /** The variables are stored like a file, so that a change between runs, or between nodes, is a revision. */
  commitVariables(variables: Variables): Promise<void> {
    const { catalog, turns } = this.database;
    return turns.run(async () => {
      if (JSON.stringify(variables) === JSON.stringify(catalog.variables)) return;
      const update = { storages: new Map(), variables };
      const draft = await catalog.stage(update, true);
      const changes = await runInSlices(draft.changes());
      const plan = { update, draft, changes, versions: [], isRevision: changes.length > 0, isEmpty: false };
      await this.#carryOut(plan, { message: 'The environment changed.' }, undefined);
    });
  }

  async #carryOut(
    plan: Omit<Plan, 'generation' | 'proposed' | 'rejected'>,
    { author, message }: Authorship,
    fulfils: string | undefined,
  ): Promise<Revision> {
    const { database } = this;
    const { update, draft, changes, versions, isRevision } = plan;
    const number = database.head.revision + Number(isRevision);
    const revision: Revision = { number, time: Date.now(), author, message, documents: changes };
    if (plan.isEmpty) return revision;
    const head = { revision: number, sequence: database.head.sequence + 1 };
    const dependants = draft.date(changes, number);
    const commit = { head, update, revision: isRevision ? revision : undefined, versions, dependants, fulfils };
    await this.lease.write(commitStatements(database.engine, commit));
    const known = new Set((await runInSlices(this.#problemsOf(plan))).map(describeProblem));
    database.publish(draft, { ...database.head, ...head }, changes.length > 0 ? [revision] : []);
    const fresh = (await runInSlices(this.#problemsOf(plan))).filter((problem) => !known.has(describeProblem(problem)));
    // After the consumers that were just woken have had their turn.
    setImmediate(() => this.#report(isRevision ? revision : undefined, fresh));
    return revision;
  }

  /** The problems, as they are served now, of all that a plan touches. */
  *#problemsOf({ draft }: Pick<Plan, 'draft'>): Work<Problem[]> {
    const problems: Problem[][] = [];
    for (const [storage, { files, documents }] of draft.overlays) {
      const shelf = this.database.catalog.shelf(storage);
      if (!shelf) continue;
      problems.push(storageProblems(shelf));
      for (const file of new Set([
        ...files.keys(),
        ...[...documents.values()].flatMap(({ after }) => after?.file ?? []),
      ])) {
        yield;
        problems.push(fileProblems(shelf, file));
      }
    }
    return problems.flat();
  }

  #report(revision: Revision | undefined, problems: readonly Problem[]): void {
    if (revision) {
      const changes = revision.documents.reduce((sum, document) => sum + document.changes.length, 0);
      this.#log.info({ revision: revision.number, changes }, 'committed');
    }
    for (const problem of problems.slice(0, MOST_LOGGED_PROBLEMS))
      this.#log.warn({ code: problem.code }, describeProblem(problem));
    if (problems.length > MOST_LOGGED_PROBLEMS)
      this.#log.warn({}, `${problems.length - MOST_LOGGED_PROBLEMS} more problems: query "problems" for them`);
  }
}
