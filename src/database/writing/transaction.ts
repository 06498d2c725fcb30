import { newProblems } from '../../catalog/problems.js';
import { visibleProblems } from '../../catalog/visibility.js';
import { saveIntent } from '../../journal/intents.js';
import { filesChangedAfter } from '../../journal/versions.js';
import { MollyError, sentenceOf } from '../../model/errors.js';
import { baseName } from '../../model/file-name.js';
import { describeFinding, type Finding } from '../../model/problem.js';
import type { Reading } from '../../model/reading.js';
import { type Grant, type Rights, rightsOf } from '../../model/rights.js';
import type { FileWrite } from '../../storages/storage.js';
import { runInSlices } from '../../tools/slices.js';
import type { Committed, Committer } from '../commit/committer.js';
import type { Plan, Proposal } from '../commit/plan.js';
import { type Candidate, GONE } from '../intake/candidate.js';
import { intentOf, sameBytes } from '../intake/recovery.js';
import { checkLayering } from './config-permission.js';
import { checkBreaksNothing, fileChanges, type Written, writtenOf } from './outcome.js';
import { checkEffects, checkKeepsSecrets } from './permission.js';
import type { Target } from './target.js';

export interface WriteOptions {
  readonly grant: Grant;
  readonly ifRevision?: number | undefined;
  readonly message?: string | undefined;
  readonly dryRun?: boolean | undefined;
  /** Write even if that breaks a config. */
  readonly force?: boolean | undefined;
}

interface Pending extends FileWrite {
  /** What `after` reads as, where that is known already. */
  readonly reading?: Reading | undefined;
}

/** One write to the files of one storage. Use it within the target's `exclusive`, after `settle`. */
export class Transaction {
  readonly rights: Rights;
  readonly #committer: Committer;
  readonly #target: Target;
  readonly #options: WriteOptions;
  readonly #files = new Map<string, Pending>();

  constructor(committer: Committer, target: Target, options: WriteOptions) {
    this.#committer = committer;
    this.#target = target;
    this.#options = options;
    this.rights = rightsOf(options.grant);
  }

  get files(): string[] {
    return [...this.#files.keys()];
  }

  /** A file's bytes as this write has them so far, or null if there is no such file. */
  async read(file: string): Promise<Buffer | null> {
    return (await this.#open(file)).after;
  }

  async replace(file: string, after: Buffer | null, reading?: Reading): Promise<void> {
    this.#files.set(file, { ...(await this.#open(file)), after, reading });
  }

  /** Checks the result, writes the files and commits one revision. `past` is the revision that its texts come from. */
  async finish(past?: number): Promise<Written> {
    const committer = this.#committer;
    const { name: storage } = this.#target;
    const { catalog } = committer.database;
    const { grant, message, dryRun, force, ifRevision = 0 } = this.#options;
    const { rights } = this;
    // Such a number comes from before a restore, when it stood for other values.
    if (ifRevision > catalog.revision)
      throw new MollyError('CONFLICT', `There is no revision ${ifRevision} here. Read again first.`);
    const writes = [...this.#files.values()].filter(({ before, after }) => !sameBytes(before, after));
    const files = new Map<string, Candidate>();
    for (const write of writes) files.set(write.file, await this.#candidate(write));
    const proposal: Proposal = { storage, files, author: grant.name, message };
    const [plan, rehearsed] = await committer.rehearse(proposal, async (plan) => {
      const { proposed, draft } = plan;
      // Access comes first, or a schema's verdict would tell of a value that the token may not read.
      checkEffects(rights, proposed, storage, (name) => catalog.shelf(name) !== undefined);
      checkLayering(rights, catalog, proposed, storage);
      if (past !== undefined) checkKeepsSecrets(rights, catalog, proposed, past);
      for (const [file, errors] of plan.rejected) throw this.#invalid(file, errors);
      if (!force) checkBreaksNothing(rights, catalog, draft);
      if (!dryRun && writes.length > 0) return [plan, undefined] as const;
      const problems = visibleProblems(rights, catalog.configs, await runInSlices(newProblems(catalog, draft)));
      const texts = fileChanges(rights, catalog, draft, { storage, writes, since: past ?? catalog.revision });
      const number = catalog.revision;
      const revision = { number, time: Date.now(), author: grant.name, message, documents: plan.changes };
      return [plan, writtenOf(revision, problems, texts)] as const;
    });
    if (rehearsed) return rehearsed;
    const { revision, problems } = await this.#carryOut(writes, proposal, plan);
    return writtenOf(revision, visibleProblems(rights, catalog.configs, problems), []);
  }

  async #open(file: string): Promise<FileWrite> {
    const opened = this.#files.get(file);
    if (opened) return opened;
    const { name, storage, reader } = this.#target;
    const { database } = this.#committer;
    const state = database.catalog.shelf(name)?.files.get(file);
    if (state?.errors.length) {
      const why = `${file} is broken as it stands, and writing would lose that edit. Mend the file first.`;
      throw new MollyError(
        'INVALID_DOCUMENT',
        this.#maySeeProblemsOf(file) ? `${why} ${describeFinding(file, state.errors[0] as Finding)}` : why,
      );
    }
    const { ifRevision = Number.POSITIVE_INFINITY } = this.#options;
    const hasChanged = state
      ? state.revision > ifRevision
      : ifRevision < database.head.revision &&
        (await filesChangedAfter(database.engine, name, ifRevision)).includes(file);
    if (hasChanged)
      throw new MollyError('CONFLICT', `${file} has changed since revision ${ifRevision}. Read it again first.`);
    const before = state ? await storage.read(file).catch(goneOrAway) : null;
    if (before === undefined || (before && !reader.isVersion(file, before, state))) {
      throw new MollyError('CONFLICT', `${file} is being changed by someone else. Nothing was written. Try again.`);
    }
    const write = { file, before, after: before };
    this.#files.set(file, write);
    return write;
  }

  async #candidate({ file, after, reading }: Pending): Promise<Candidate> {
    if (!after) return GONE;
    const candidate = await this.#target.reader.candidate(file, after, reading);
    if (candidate.kind === 'broken') throw this.#invalid(file, candidate.errors);
    return candidate;
  }

  #maySeeProblemsOf(file: string, key = ''): boolean {
    return this.rights.read.has({ storage: this.#target.name, document: baseName(file), key });
  }

  #invalid(file: string, errors: readonly (Finding & { key?: string })[]): MollyError {
    const shown = errors.filter(({ key }) => this.#maySeeProblemsOf(file, key));
    const why = shown.map((error) => describeFinding(file, error)).join(' ') || `${file} would not be valid.`;
    const problems = shown.map((error) => ({ ...error, storage: this.#target.name, file, document: baseName(file) }));
    const code = errors.some((error) => error.code === 'LIMIT_EXCEEDED') ? 'LIMIT_EXCEEDED' : 'INVALID_DOCUMENT';
    return new MollyError(code, `Nothing was written. ${why}`, problems);
  }

  async #carryOut(writes: readonly FileWrite[], proposal: Proposal, plan: Plan): Promise<Committed> {
    const [committer, target] = [this.#committer, this.#target];
    const { name, storage } = target;
    const { lease, database } = committer;
    // A leader that was paused must not wake up and write under its successor.
    const checkLease = (): void => {
      if (!lease.isHeld())
        throw new MollyError(
          'UNAVAILABLE',
          'This node has lost touch with the journal. Read again to see whether the write was made.',
        );
    };
    const needsIntent = writes.length > 1 && !storage.transactional;
    try {
      if (needsIntent) {
        const intent = intentOf(writes, proposal);
        await saveIntent(database.engine, lease, name, intent);
        target.intent = intent;
      }
      checkLease();
      for (const { file } of writes) target.forget(file);
      await storage.write?.(writes, proposal, checkLease);
      const committed = await committer
        .commit({ ...proposal, fulfils: needsIntent }, plan)
        .catch((error: unknown) => this.#undo(writes, error));
      target.intent = undefined;
      return committed;
    } catch (error) {
      // The files are the truth, whatever state they were left in.
      target.hint();
      throw error;
    }
  }

  /** The journal refused a write that is in the files already. */
  async #undo(writes: readonly FileWrite[], error: unknown): Promise<never> {
    const { storage } = this.#target;
    const reversed = writes.map(({ file, before, after }) => ({ file, before: after, after: before }));
    // Without the lease the commit may have landed after all, and the files are another leader's to touch.
    const canUndo = this.#committer.lease.isHeld() && !storage.transactional;
    const isUndone =
      canUndo &&
      (await storage.write?.(reversed, {}).then(
        () => true,
        () => false,
      ));
    const outcome = isUndone
      ? 'Nothing was changed.'
      : 'The files were written, and will be served once the journal is back.';
    throw new MollyError('UNAVAILABLE', `${sentenceOf(error)} ${outcome}`);
  }
}

/** A file that has just gone is someone else's change. Any other failure to read it is the storage's. */
function goneOrAway(error: unknown): undefined {
  if (error instanceof MollyError && error.code !== 'UNAVAILABLE') return undefined;
  throw new MollyError('UNAVAILABLE', `${sentenceOf(error)} Nothing was written.`);
}
